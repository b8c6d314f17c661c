"""Eigenvalue-self-consistent GW."""

from mogw.loop.eigenvalues import EigenvalueStep
from mogw.loop.fixed_point import Step
from mogw.methods.job import Job
from mogw.methods.self_consistent import SelfConsistent
from mogw.products.basis import ProductBasis
from mogw.products.transform import build_factor


class EVGW(SelfConsistent):
    """evGW on a converged PySCF mean field: `EVGW(mf, frozen=None, auxbasis=None, **options)`.

    The energies in G and W are iterated, or with `W0=True` those in G alone. `kernel()` sets
    `mo_energy`, `z`, `error`, `ip`, `ea`, `converged` and `cycles`.
    docs/options.md lists the options.
    """

    _name = "EVGW"

    def _step(self, job: Job, products: ProductBasis) -> Step:
        with job.resources.timing("exchange"):
            hamiltonian = job.resources.team.from_leader(job.reference.exchange_hamiltonian)
        factor = build_factor(products, job.spins, job.rows, job.resources)
        return EigenvalueStep(factor, hamiltonian, job.settings)

    def _title(self) -> str:
        keeps_w0 = self._outcome is not None and self._outcome.job.settings.W0
        return super()._title().replace("EVGW", "evGW0" if keeps_w0 else "evGW")

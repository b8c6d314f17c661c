"""Quasiparticle-self-consistent GW."""

import numpy as np

from mogw.loop.fixed_point import Step
from mogw.loop.hamiltonian import HamiltonianStep
from mogw.meanfield.orbitals import density_matrices
from mogw.methods.job import Job
from mogw.methods.self_consistent import SelfConsistent
from mogw.products.basis import ProductBasis


class QSGW(SelfConsistent):
    """QSGW from a converged PySCF mean field: `QSGW(mf, frozen=None, auxbasis=None, **options)`.

    `kernel()` sets `mo_energy`, `mo_coeff` and `mo_occ` in order of rising energy, and `z`,
    `error`, `ip`, `ea`, `converged` and `cycles`. docs/options.md lists the options.
    """

    _name = "QSGW"

    def make_rdm1(self) -> np.ndarray:
        """The density matrix over basis functions, shaped as the mean field's."""
        return self._without_lone_spin(density_matrices(self._finished().spins))

    def _step(self, job: Job, products: ProductBasis) -> Step:
        return HamiltonianStep(job.reference, products, job.settings, job.resources)

    def _title(self) -> str:
        settings = self._finished().job.settings
        srg = settings.mode == "srg"
        model = f"flow {settings.srg_flow:g}" if srg else f"broadening {settings.broadening:g}"
        return f"QSGW (mode {settings.mode}, {model})"

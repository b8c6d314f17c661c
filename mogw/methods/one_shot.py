"""The G0W0 pipeline: products, screening, self-energy, quasiparticles."""

from collections.abc import Sequence

from mogw.meanfield.orbitals import State, active_states
from mogw.methods.job import Job
from mogw.methods.outcome import Outcome
from mogw.products.factor import Factor
from mogw.products.transform import build_factor
from mogw.quasiparticle.automatic import automatic_solution, exact_solution
from mogw.quasiparticle.fitted import multipole_solution
from mogw.quasiparticle.levels import Equations


def one_shot(job: Job) -> Outcome:
    settings, spins, resources = job.settings, job.spins, job.resources
    with resources.timing("exchange"):
        hamiltonian = resources.team.from_leader(job.reference.exchange_hamiltonian)
    equations = Equations(spins, hamiltonian, settings.tol, settings.qpe_linearized)
    basis = job.products.build(resources)
    factor = build_factor(basis, spins, job.rows, resources)

    def columns(states: Sequence[State]) -> Factor:
        return build_factor(basis, spins, active_states(spins), resources, states)

    if settings.freq_int == "multipole":
        solution = multipole_solution(factor, equations, job.states, settings.npoles)
    elif settings.freq_int == "exact":
        solution = exact_solution(factor, equations, job.states)
    else:
        solution = automatic_solution(factor, equations, job.states)
    return Outcome(job, spins, solution, columns)

"""freq_int="auto": each state takes the cheapest path that meets `tol`."""

from collections.abc import Sequence

from mogw.algorithms.kinds import FrequencyTreatment
from mogw.meanfield.orbitals import State
from mogw.options import Settings
from mogw.products.factor import Factor
from mogw.quasiparticle.automatic import automatic_solution
from mogw.quasiparticle.levels import Equations
from mogw.quasiparticle.solution import Solution
from mogw.screening.imaginary import AxisSamples
from mogw.screening.needs import Shape


class Automatic(FrequencyTreatment):
    in_loops = True

    def reads_once(self, shape: Shape) -> bool:
        return shape.read_once

    def screening(self, factor: Factor, settings: Settings) -> AxisSamples:
        return AxisSamples(factor, settings.tol)

    def solution(
        self,
        screening: AxisSamples,
        equations: Equations,
        states: Sequence[State],
        settings: Settings,
    ) -> Solution:
        return automatic_solution(screening, equations, states)

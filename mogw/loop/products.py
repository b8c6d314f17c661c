"""The three-index factors of a loop, and the compression that "auto" makes of them.

If the product basis is much larger than W needs, as a generated one is, it is turned into
eigenpotentials, and the cycles use the strong ones alone. The others give the error at the end.
"""

from collections.abc import Sequence
from dataclasses import replace

from numpy.typing import DTypeLike

from mogw.compression.potentials import Spectrum, kept_counts, response_spectra
from mogw.options import Settings
from mogw.products.basis import ProductBasis
from mogw.products.factor import MOFactor
from mogw.products.transform import build_factor, change_basis
from mogw.reference.orbitals import SpinOrbitals, State, active_states
from mogw.runtime.resources import Resources
from mogw.screening import refinement

_OVERSIZED = 4.5  # product functions per orbital. W needs about 3, and an RI set has hardly more.
_SHARE_OF_TOL = 0.07
_POWER = -0.5  # between the static and the zero-time response, so that core transitions count too


class LoopProducts:
    def __init__(
        self,
        basis: ProductBasis,
        spins: SpinOrbitals,
        settings: Settings,
        resources: Resources,
        dtype: DTypeLike,
    ) -> None:
        self._dtype = dtype
        self._basis, self._tol, self._resources = basis, settings.tol, resources
        self.compresses = _compression_saves_time(basis, spins, settings)
        self._spectra: dict[int, Spectrum] = {}  # of the first factor, for all

    def factor(self, spins: SpinOrbitals, columns: Sequence[State] | None = None) -> MOFactor:
        rows = active_states(spins)
        factor = build_factor(self._basis, spins, rows, self._resources, columns, self._dtype)
        if self.compresses:
            with self._resources.timing("compression"):
                self._spectra = self._spectra or response_spectra(factor, _POWER)
                for irrep, spectrum in self._spectra.items():
                    factor = change_basis(factor, irrep, spectrum.directions.T)
        return factor

    def strong_part(self, factor: MOFactor) -> MOFactor:
        """A view of it, for a cycle."""
        if not self.compresses:
            return factor
        return replace(factor, sizes=kept_counts(self._spectra, None, _SHARE_OF_TOL * self._tol))


def _compression_saves_time(basis: ProductBasis, spins: SpinOrbitals, settings: Settings) -> bool:
    automatic = settings.freq_int == "auto"
    oversized = sum(basis.sizes.values()) > _OVERSIZED * spins[0].energy.size
    allowed = basis.symmetric and basis.reaction is None
    # With exact poles, the last look at the whole basis would eat the gain.
    thinned = not refinement.exact_is_quickest(spins, refinement.loop_stage(settings.tol))
    return automatic and oversized and allowed and thinned

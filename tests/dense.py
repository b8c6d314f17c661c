"""GW written the slow and obvious way, in spin orbitals. It shares no code with mogw."""

import numpy as np
from pyscf import df, scf


def integrals(mol, auxbasis=None):
    """(ab|cd): exact, or fitted."""
    if auxbasis is None:
        return mol.intor("int2e")
    auxmol = df.make_auxmol(mol, auxbasis)
    three = df.incore.aux_e2(mol, auxmol).reshape(mol.nao**2, -1)
    return (three @ np.linalg.solve(auxmol.intor("int2c2e"), three.T)).reshape([mol.nao] * 4)


def by_spin(mf):
    if np.ndim(mf.mo_energy) == 2:
        return np.array(mf.mo_energy), np.array(mf.mo_coeff), np.array(mf.mo_occ) > 0
    return np.array([mf.mo_energy] * 2), np.array([mf.mo_coeff] * 2), np.array([mf.mo_occ > 0] * 2)


def hartree_fock(mf, coeff, occupied):
    """[spin, p, q], with the mean field's own core Hamiltonian and two-electron integrals."""
    density = np.array([c[:, o] @ c[:, o].T for c, o in zip(coeff, occupied)])
    coulomb, exchange = mf.get_jk(mf.mol, density)
    core = mf.get_hcore() + (mf.with_solvent.v if hasattr(mf, "with_solvent") else 0)
    return coeff.mT @ (core + coulomb.sum(axis=0) - exchange) @ coeff


class SelfEnergy:
    """Sigma_pq(z) = sum_k couplings[spin][p, k] couplings[spin][q, k] / (z - poles[spin][k])."""

    def __init__(self, eri, energy, coeff, occupied, frozen=(), screening_energy=None):
        active = ~np.isin(np.arange(energy.shape[1]), frozen)
        levels = energy if screening_energy is None else screening_energy
        pairs, gaps = [], []
        for e, c, o in zip(levels, coeff, occupied):
            holes, particles = c[:, o & active], c[:, ~o & active]
            pairs.append(np.einsum("ai,bc->abic", holes, particles).reshape(len(c) ** 2, -1))
            gaps.append((e[~o & active] - e[o & active, None]).ravel())
        pairs, gaps = np.hstack(pairs), np.concatenate(gaps)
        potentials = eri.reshape(len(pairs), -1) @ pairs
        root = np.sqrt(gaps)
        squares, modes = np.linalg.eigh(
            np.diag(gaps**2) + 2 * root[:, None] * (pairs.T @ potentials) * root
        )
        fields = (potentials @ (root[:, None] * modes / squares**0.25)).reshape(*eri.shape[:2], -1)
        self.couplings, self.poles = [], []
        for e, c, o in zip(energy, coeff, occupied):
            block = np.einsum("abs,ap,bm->pms", fields, c, c[:, active], optimize=True)
            self.couplings.append(block.reshape(len(e), -1) * active[:, None])
            self.poles.append((e[:, None] + np.outer(1 - 2 * o, np.sqrt(squares)))[active].ravel())

    def matrix(self, spin, z):
        return (self.couplings[spin] / (z - self.poles[spin])) @ self.couplings[spin].T

    def rows(self, spin, z):
        """Row p at z[p]."""
        return (self.couplings[spin] / (z[:, None] - self.poles[spin])) @ self.couplings[spin].T

    def roots(self, spin, p, level):
        """All (energy, Z), heaviest first: the eigenvalues of the orbital coupled to its poles."""
        strong = abs(self.couplings[spin][p]) > 1e-8
        arrow = np.diag([level, *self.poles[spin][strong]])
        arrow[1:, 0] = self.couplings[spin][p, strong]
        energies, vectors = np.linalg.eigh(arrow)
        return sorted(zip(energies, vectors[0] ** 2), key=lambda root: -root[1])

    def newton(self, spin, p, level, start, steps=30):
        weights, poles, energy = self.couplings[spin][p] ** 2, self.poles[spin], start
        for _ in range(steps):
            z = 1 / (1 + np.sum(weights / (energy - poles) ** 2))
            energy += z * (level + np.sum(weights / (energy - poles)) - energy)
        return z, energy


def g0w0(mf, orbs, auxbasis=None, frozen=(), steps=30):
    """Shaped as mogw's mo_energy. Newton's method suits levels that have one clear root."""
    energy, coeff, occupied = by_spin(mf)
    sigma = SelfEnergy(integrals(mf.mol, auxbasis), energy, coeff, occupied, frozen)
    fock, result = hartree_fock(mf, coeff, occupied), np.full(energy.shape, np.nan)
    for spin, chosen in enumerate(orbs if np.ndim(orbs[0]) else [orbs] * 2):
        for p in chosen:
            level = fock[spin, p, p]
            starts = np.linspace(energy[spin, p], level, 1 if steps == 1 else 5)
            result[spin, p] = max(sigma.newton(spin, p, level, x, steps) for x in starts)[1]
    return result if isinstance(mf, scf.uhf.UHF) else result[0]


def sampling_points(energy, occupied, active):
    """The broadening that docs/theory.md defines, at the default slope."""
    homo = np.where(occupied & active, energy, -np.inf).max(axis=1, keepdims=True)
    lumo = np.where(~occupied & active, energy, np.inf).min(axis=1, keepdims=True)
    depth = np.where(occupied, homo - energy, energy - lumo)
    eta = 0.5 * np.maximum(0, depth - (lumo - homo).min() / 2)
    return energy + 1j * np.where(occupied, np.minimum(eta, 0.1), eta)


def qsgw_mismatch(mf, gw, auxbasis):
    """How far the orbitals of `gw` are from being the eigenstates of their own Ke's Eq. 18."""
    energy, coeff, occupied = by_spin(gw)
    sigma = SelfEnergy(integrals(mf.mol, auxbasis), energy, coeff, occupied)
    z, fock = sampling_points(energy, occupied, True), hartree_fock(mf, coeff, occupied)
    rows = np.array([sigma.rows(spin, z[spin]).real for spin in (0, 1)])
    return abs(fock + (rows + rows.mT) / 2 - [np.diag(e) for e in energy]).max()


def evgw_mismatch(mf, gw, auxbasis, keep_w0=False):
    start, coeff, occupied = by_spin(mf)
    energy, eri = by_spin(gw)[0], integrals(mf.mol, auxbasis)
    sigma = SelfEnergy(eri, energy, coeff, occupied, screening_energy=start if keep_w0 else None)
    z, fock = sampling_points(energy, occupied, True), hartree_fock(mf, coeff, occupied)
    return max(
        abs((fock[s] + sigma.rows(s, z[s]).real).diagonal() - energy[s]).max() for s in (0, 1)
    )


def _pairs(energy, coeff, occupied, frozen=()):
    """The spin, hole and particle of each pair, its product [ab, pair], and its gap."""
    active = ~np.isin(np.arange(energy.shape[1]), frozen)
    labels = [
        (s, i, a)
        for s in (0, 1)
        for i in np.flatnonzero(occupied[s] & active)
        for a in np.flatnonzero(~occupied[s] & active)
    ]
    products = [np.outer(coeff[s, :, i], coeff[s, :, a]).ravel() for s, i, a in labels]
    s, i, a = np.transpose(labels)
    return (s, i, a), np.transpose(products), energy[s, a] - energy[s, i]


def rpa_energies(mf, auxbasis, frozen=()):
    """The plasmon formula, and Galitskii and Migdal's sum over the same poles."""
    _, pairs, gaps = _pairs(*by_spin(mf), frozen)
    coulomb = pairs.T @ integrals(mf.mol, auxbasis).reshape(len(pairs), -1) @ pairs
    root = np.sqrt(gaps)
    squares, modes = np.linalg.eigh(np.diag(gaps**2) + 2 * root[:, None] * coulomb * root)
    couplings = coulomb @ (root[:, None] * modes / squares**0.25)
    plasmons = (np.sqrt(squares).sum() - gaps.sum() - coulomb.trace()) / 2
    return plasmons, -np.sum(couplings**2 / (gaps[:, None] + np.sqrt(squares)))


def density_matrix(mf, orbitals, auxbasis, frozen=()):
    """[spin, a, b]: G0 + G0 Sigma G0 of `orbitals`, integrated through the gap by brute force."""
    energy, coeff, occupied = by_spin(orbitals)
    sigma = SelfEnergy(integrals(mf.mol, auxbasis), energy, coeff, occupied, frozen)
    active = ~np.isin(np.arange(energy.shape[1]), frozen)
    points, weights = np.polynomial.legendre.leggauss(200)
    result = []
    for s, fock in enumerate(hartree_fock(mf, coeff, occupied)):
        middle = (energy[s, occupied[s]].max() + energy[s, ~occupied[s]].min()) / 2
        total, static = np.diag(occupied[s] * 1.0), fock - np.diag(energy[s])
        for z, weight in zip(
            middle + 1j * (1 + points) / (1 - points), 2 * weights / (1 - points) ** 2
        ):
            free = active / (z - energy[s])
            total += weight / np.pi * (free[:, None] * (static + sigma.matrix(s, z)) * free).real
        result.append(coeff[s] @ total @ coeff[s].T)
    return np.array(result)


def excitations(orbitals, levels, auxbasis=None, singlet=True, tda=False, in_w=None, frozen=()):
    """All energies and oscillator strengths, from the four-index matrices A and B."""
    mol, (energy, coeff, occupied) = orbitals.mol, by_spin(orbitals)
    eri = integrals(mol, auxbasis).reshape(mol.nao**2, -1)
    screening = energy if in_w is None else np.broadcast_to(in_w, energy.shape)
    _, pairs, gaps = _pairs(screening, coeff, occupied)
    induced = eri @ pairs
    screened = eri - induced @ np.linalg.solve(np.diag(gaps / 2) + pairs.T @ induced, induced.T)
    (s, i, a), pairs, gaps = _pairs(np.broadcast_to(levels, energy.shape), coeff, occupied, frozen)
    w = np.array(
        [
            np.einsum(
                "abcd,ap,bq,cr,ds->pqrs", screened.reshape([mol.nao] * 4), *[c] * 4, optimize=True
            )
            for c in coeff
        ]
    )
    bare, same, (t, j, b) = pairs.T @ eri @ pairs, s[:, None] == s, (x[:, None] for x in (s, i, a))
    big_a = np.diag(gaps) + bare - same * w[t, j, i, b, a]
    big_b = (bare - same * w[t, j, a, i, b]) * (not tda)
    spin_adapted = np.eye(s.size)
    if np.ndim(orbitals.mo_energy) == 1:
        spin_adapted = np.kron([[1], [1 if singlet else -1]], np.eye(s.size // 2)) / 2**0.5
    plus, minus = (spin_adapted.T @ (big_a + sign * big_b) @ spin_adapted for sign in (1, -1))
    root = np.linalg.cholesky(minus)
    squares, vectors = np.linalg.eigh(root.T @ plus @ root)
    dipoles = mol.intor("int1e_r").reshape(3, -1) @ pairs @ spin_adapted @ root @ vectors
    return np.sqrt(squares), 2 / 3 * np.sum(dipoles**2, axis=0)

"""The periodic table, kept apart from PySCF's so that a bad file is refused before that loads."""

SYMBOLS = (  # noqa: SIM905
    "- H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As "
    "Se Br Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd "
    "Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm"
).split()


def covalent_radius(symbol: str) -> float:
    """In Angstrom. A ghost atom has that of its element."""
    from pyscf.data import nist, radii

    return float(radii.COVALENT[SYMBOLS.index(symbol.rpartition("-")[2])] * nist.BOHR)

"""Stage 5: quasiparticle levels, their errors and their spectra."""

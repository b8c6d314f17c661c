"""What a study needs beside GW itself: basis-set limits, delta-SCF and relaxed ions."""

"""Self-consistency: one fixed-point loop, and the steps that evGW and QSGW supply to it."""

"""The classes that users call, and the loop that the self-consistent ones share."""

"""One reader for each structure format. Each gives the frames of a file, to be read on demand."""

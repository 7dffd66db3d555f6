"""Work that runs apart from whoever asked for it: worker processes, their queue, and fitting a run."""

"""One folder per model family; `registry` lists them."""

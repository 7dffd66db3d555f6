"""What is done with a model: fitting, bands, elasticities and reforms."""

"""Makes a model file from the matrices P and M that a paper writes."""

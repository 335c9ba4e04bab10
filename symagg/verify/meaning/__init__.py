"""The fourth stage: decides what each symbol stands for in the model."""

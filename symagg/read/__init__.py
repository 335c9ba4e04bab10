"""The first layer: files and text become trees. Nothing that a user wrote is ever evaluated."""

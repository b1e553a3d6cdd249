"""What joins the driver to the workers in every kind: scheduler, client, keys and network."""

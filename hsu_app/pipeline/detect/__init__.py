"""Finding rare things: known targets, anomalies, and the places where they score best."""

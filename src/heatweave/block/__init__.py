"""The HeatIntegration block, and the formulations that turn its streams into rows."""

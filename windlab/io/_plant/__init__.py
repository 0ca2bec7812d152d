"""The small files: power curves, layouts, flow models, forecasts and loads."""

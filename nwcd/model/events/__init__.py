"""The catalogue of log events: one module an area, each event a module-level constant."""

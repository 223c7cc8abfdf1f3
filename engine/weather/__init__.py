"""The sun, and half-hourly light and temperature."""

"""Where events and the state go: MQTT, the webhook, Prometheus and the terminal."""

"""Where events and the state go: MQTT, the webhook, mail and chat, Prometheus and the terminal."""

apiVersion: 1
providers:
  - name: Cascade
    folder: Cascade
    type: file
    options: {path: /etc/cascade-dashboards}

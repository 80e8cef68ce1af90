"""Serves moto's S3 on an inherited loopback socket, and if a second argument is given on that address too."""

import logging
import sys
import threading

from moto.server import create_backend_app
from werkzeug.serving import make_server

if __name__ == "__main__":
    logging.disable(logging.INFO)
    app = create_backend_app("s3")
    servers = [make_server("127.0.0.1", 0, app, threaded=True, fd=int(sys.argv[1]))]
    servers += [make_server(address, 9000, app, threaded=True) for address in sys.argv[2:]]
    for server in servers:
        threading.Thread(target=server.serve_forever, daemon=True).start()
    print("ready", flush=True)
    sys.stdin.read()

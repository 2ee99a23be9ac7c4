"""OpenStack Swift with its S3 API, as one process on loopback. Arguments: folder, access key, secret key."""

import os
import sys

import eventlet
import eventlet.wsgi
from swift.common import ring, utils, wsgi

utils.eventlet_monkey_patch()
folder, access_key, secret_key = sys.argv[1:]
utils.HASH_PATH_SUFFIX = b"test"
os.makedirs(f"{folder}/devices/disk")


class NoCache:
    """Swift insists on a memcached client, but works with one that keeps nothing."""

    def __getattr__(self, name):
        return lambda *args, **options: None


def serve(name, config):
    path = f"{folder}/{name}.conf"
    with open(path, "w") as file:
        file.write(f"[DEFAULT]\nswift_dir = {folder}\ndevices = {folder}/devices\nmount_check = false\n")
        file.write(f"fallocate_reserve = 0\n{config}")
    listener = eventlet.listen(("127.0.0.1", 0))
    app = wsgi.loadapp(path, allow_modify_pipeline=name == "proxy")
    options = {"environ": {"swift.cache": NoCache()}, "protocol": wsgi.SwiftHttpProtocol, "log_output": False}
    eventlet.spawn(eventlet.wsgi.server, listener, app, **options)
    return listener.getsockname()[1]


for name in ("account", "container", "object"):
    port = serve(name, f"[pipeline:main]\npipeline = server\n[app:server]\nuse = egg:swift#{name}\n")
    builder = ring.RingBuilder(2, 1, 0)
    builder.add_dev({"region": 1, "zone": 1, "weight": 1, "ip": "127.0.0.1", "port": port, "device": "disk"})
    builder.rebalance()
    builder.get_ring().save(f"{folder}/{name}.ring.gz")

port = serve("proxy", f"""
[pipeline:main]
pipeline = s3api tempauth proxy-server
[filter:s3api]
use = egg:swift#s3api
allow_multipart_uploads = false
[filter:tempauth]
use = egg:swift#tempauth
user_{access_key.replace(":", "_")} = {secret_key} .admin
[app:proxy-server]
use = egg:swift#proxy
account_autocreate = true
""")
print(f"listening on {port}", flush=True)
eventlet.event.Event().wait()

"""Hosts a real multi-node Ray cluster on loopback, and takes orders as lines of JSON."""

import json
import os
import sys
from unittest import mock

from ray.cluster_utils import Cluster

MEMORY = {"object_store_memory": 80 * 2**20}

cluster = Cluster()
nodes = {}
try:
    for line in sys.stdin:
        order = json.loads(line)
        if "remove" in order:
            node = nodes.pop(order["remove"])
            node.kill_all_processes(check_alive=False, allow_graceful=False, wait=True)
            cluster.worker_nodes.discard(node)
        else:
            with mock.patch.dict(os.environ, order["environment"]):
                head = {} if nodes else {"include_dashboard": False}
                node = cluster.add_node(num_cpus=order["cpus"], wait=False, **MEMORY, **head)
            nodes[node.node_id] = node
        print("answer", json.dumps([cluster.address, node.node_id]), flush=True)
finally:
    for node in reversed(nodes.values()):
        node.kill_all_processes(check_alive=False, allow_graceful=False, wait=True)
    os._exit(0)

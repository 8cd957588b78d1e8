import json
import random
import sys

# Imports and data are loaded here, once. Each line of stdin then asks for one evaluation.
for line in sys.stdin:
    request = json.loads(line)
    x, y = request["parameters"]["x"], request["parameters"]["y"]
    loss = (1 - x) ** 2 + 10 * (y - x**2) ** 2 + random.Random(request["seed"]).gauss(0, 0.01)
    print(json.dumps({"id": request["id"], "objective": loss}), flush=True)

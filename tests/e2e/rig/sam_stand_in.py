"""What `sam deploy` does with CloudFormation, for the quick tests. tests/interop has the real one.

It notes its arguments and each signal in `sam.log`, beside itself. With SAM_WAITS it only waits for a signal.
"""

import os
import signal
import sys
import time
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import urlopen

arguments = sys.argv[1:]


def note(line):
    with Path(sys.argv[0]).with_name("sam.log").open("a") as log:
        print(line, file=log)


def after(flag):
    return arguments[arguments.index(flag) + 1 :]


def call(action, **fields):
    form = urlencode({"Action": action, "StackName": after("--stack-name")[0]} | fields)
    try:
        return urlopen(os.environ["AWS_ENDPOINT_URL_CLOUDFORMATION"], form.encode()).read().decode()
    except HTTPError:
        return ""


def stop(number, _):
    note(signal.Signals(number).name)
    time.sleep(0.3)
    note("tidied up")
    sys.exit(1)


for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
    signal.signal(number, stop)
note(" ".join(arguments))
if os.environ.get("SAM_WAITS"):
    time.sleep(60)
if status := os.environ.get("SAM_STATUS"):
    sys.exit(int(status))

fields = {"ChangeSetType": "UPDATE" if "_COMPLETE" in call("DescribeStacks") else "CREATE"}
for index, parameter in enumerate(after("--parameter-overrides")):
    name, value = parameter.split("=", 1)
    fields |= {f"{index}.ParameterKey": name, f"{index}.ParameterValue": value.strip('"')}
answer = call("CreateChangeSet", TemplateURL=os.path.abspath(after("--template-file")[0]), **fields)
print("Made", answer.partition("<Id>")[2].partition("<")[0])
if input("Go on? [y/N]: ") == "y":
    call("ExecuteChangeSet")

"""Sits in the lobby with slixmpp. Commands come on stdin and events go to stdout, as one JSON object a line.

Usage: slixmpp-client.py PORT NAME PASSWORD MECHANISM
"""

import asyncio
import json
import ssl
import sys

import slixmpp

LOBBY = slixmpp.JID("lobby@conference.localhost")


def report(**event):
    print(json.dumps(event), flush=True)


async def main(port, name, password, mechanism):
    client = slixmpp.ClientXMPP(f"{name}@localhost", password, sasl_mech=mechanism)
    # The server's certificate is self-signed.
    client.ssl_context.check_hostname = False
    client.ssl_context.verify_mode = ssl.CERT_NONE
    client.register_plugin("xep_0045")
    rooms = client.plugin["xep_0045"]

    def heard(message):
        if message["type"] == "groupchat":
            report(heard={"kind": "room", "from": message["mucnick"], "text": message["body"]})
        elif message["type"] == "chat":
            report(heard={"kind": "direct", "from": message["from"].user, "text": message["body"]})

    client.add_event_handler("message", heard)
    client.connect(("127.0.0.1", int(port)), force_starttls=True)
    await client.wait_until("session_start", 30)
    await client.get_roster()
    client.send_presence()
    await rooms.join_muc_wait(LOBBY, name, maxstanzas=0, timeout=30)
    report(ready=True)

    commands = asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(commands), sys.stdin)
    async for line in commands:
        command = json.loads(line)
        if "say" in command:
            client.send_message(LOBBY, command["say"], mtype="groupchat")
        elif "tell" in command:
            client.send_message(f"{command['to']}@localhost", command["tell"], mtype="chat")
        else:
            report(people=list(rooms.get_roster(LOBBY)))
    await client.disconnect()


asyncio.run(main(*sys.argv[1:]))

"""Two slixmpp clients use a room, the archives and PEP. Prints what they saw as one JSON object.

Usage: slixmpp-rooms.py PASSWORD NAME PORT NAME PORT
"""

import asyncio
import json
import ssl
import sys

import slixmpp

ROOM = slixmpp.JID("slixmpp@conference.localhost")
PLUGINS = ["0030", "0045", "0054", "0084", "0092", "0115", "0163", "0172", "0199", "0313", "0359"]


async def sign_in(name, port, password):
    client = slixmpp.ClientXMPP(f"{name}@localhost", password)
    # The server's certificate is self-signed.
    client.ssl_context.check_hostname = False
    client.ssl_context.verify_mode = ssl.CERT_NONE
    for number in PLUGINS:
        client.register_plugin(f"xep_{number}")
    client.connect(("127.0.0.1", int(port)), force_starttls=True)
    await client.wait_until("session_start", 60)
    await client.get_roster()
    await client.plugin["xep_0115"].update_caps(broadcast=False)
    client.send_presence()
    return client


def coming(client, event, fits=lambda stanza: True):
    future = asyncio.get_running_loop().create_future()
    client.add_event_handler(event, lambda stanza: fits(stanza) and not future.done() and future.set_result(stanza))
    return asyncio.wait_for(future, 60)


async def archived(client, **query):
    messages = client.plugin["xep_0313"].iterate(rsm={"max": 2}, **query)
    return [message["mam_result"]["forwarded"]["stanza"]["body"] async for message in messages]


async def use_room(ann, bob, seen):
    anns, bobs = ann.plugin["xep_0045"], bob.plugin["xep_0045"]
    await anns.join_muc_wait(ROOM, "Ann", timeout=60)
    form = await anns.get_room_config(ROOM)
    settings = {"membersonly": True, "passwordprotectedroom": True, "roomsecret": "sesame"}
    form.set_values({f"muc#roomconfig_{name}": value for name, value in settings.items()})
    await anns.set_room_config(ROOM, form)
    for text in ["one", "two", "three"]:
        ann.send_message(ROOM, text, mtype="groupchat")
    anns.set_subject(ROOM, "Roses")

    invitation = coming(bob, "groupchat_invite")
    anns.invite(ROOM, bob.boundjid.bare, "Come")
    seen["invitation"] = (await invitation)["muc"]["invite"]["reason"]
    _, subject, _, history = await bobs.join_muc_wait(ROOM, "Bob", password="sesame", maxstanzas=2, timeout=60)
    seen["subject"] = subject["subject"]
    seen["history"] = [message["body"] for message in history]
    seen["roomArchive"] = await archived(bob, jid=ROOM)
    seen["members"] = [str(jid) for jid in await anns.get_affiliation_list(ROOM, "member")]
    await anns.set_affiliation(ROOM, "admin", nick="Bob")
    seen["admins"] = [str(jid) for jid in await anns.get_affiliation_list(ROOM, "admin")]

    banned = coming(bob, "groupchat_presence", lambda presence: presence["type"] == "unavailable")
    await anns.set_affiliation(ROOM, "outcast", jid=bob.boundjid.bare)
    seen["banned"] = sorted((await banned)["muc"]["status_codes"])


async def use_account(ann, bob, seen):
    for text in ["four", "five", "six"]:
        ann.send_message(bob.boundjid.bare, text, mtype="chat")
    await ann.plugin["xep_0199"].send_ping("localhost")
    seen["archive"] = await archived(bob, with_jid=ann.boundjid.bare)

    await ann.plugin["xep_0172"].publish_nick("Annie")
    nick = coming(bob, "user_nick_publish")
    bob.send_presence_subscription(ann.boundjid.bare)
    seen["nick"] = (await nick)["pubsub_event"]["items"]["item"]["nick"]["nick"]

    avatars = ann.plugin["xep_0084"]
    await avatars.publish_avatar(b"picture")
    answer = await bob.plugin["xep_0084"].retrieve_avatar(ann.boundjid.bare, avatars.generate_id(b"picture"))
    seen["avatar"] = answer["pubsub"]["items"]["item"]["avatar_data"]["value"].decode()


async def main(password, *users):
    ann, bob = await sign_in(*users[:2], password), await sign_in(*users[2:], password)
    seen = {}
    await use_room(ann, bob, seen)
    await use_account(ann, bob, seen)
    print(json.dumps(seen))
    await asyncio.gather(ann.disconnect(), bob.disconnect())


asyncio.run(main(*sys.argv[1:]))

"""The same app runs on stock Ryu, and users' apps run beside it."""

import sys

import pytest

import testbed
from tests.live_runs import run

APP = """
from ryu.base.app_manager import RyuApp
from ryu.controller import ofp_event
from ryu.controller.handler import MAIN_DISPATCHER, set_ev_cls

class Witness(RyuApp):
    @set_ev_cls(ofp_event.EventOFPPortStatus, MAIN_DISPATCHER)
    def port_changed(self, event):
        print("heard by", type(event.msg).__module__, flush=True)
"""


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="Ryu 4.34 needs Python 3.11, as in CI")
def test_stock_ryu_repairs_a_cut_beside_another_app(tmp_path):
    (tmp_path / "witness.py").write_text(APP)
    controller = {"framework": "ryu", "apps": [str(tmp_path / "witness.py")]}
    options = {"allow_commands": True, "out": tmp_path / "out"}
    results = run("local-repair", {"controller": controller}, **options)
    assert results.passed, results["expect"]
    assert results["lsps"]["plain"]["reroutes"] == 1
    assert "heard by ryu.ofproto" in (tmp_path / "out/logs/controller.log").read_text()


def test_a_broken_app_is_named_with_its_line(tmp_path):
    (tmp_path / "broken.py").write_text("import os\nos.no_such_thing\n")
    with pytest.raises(testbed.InputError, match=r"broken\.py:2: .*no_such_thing"):
        run("planned-move", {"controller.apps": [str(tmp_path / "broken.py")]}, allow_commands=True)

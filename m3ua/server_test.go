package m3ua

import (
	"errors"
	"fmt"
	"testing"
	"time"
)

func TestServerActivation(t *testing.T) {
	for name, c := range map[string]struct {
		context        *uint32
		params, answer string
		state          State
	}{
		"no routing context":        {new(uint32(1)), "", "ASPAC_ACK NTFY1.3", StateActive},
		"the right routing context": {new(uint32(1)), pContext(1), "ASPAC_ACK NTFY1.3", StateActive},
		"a wrong routing context":   {new(uint32(1)), pContext(2), "ERR25", StateInactive},
		"any, if we have none":      {nil, pContext(2), "ASPAC_ACK NTFY1.3", StateActive},
		"ours among others":         {new(uint32(1)), "0006 000c 00000002 00000001", "ASPAC_ACK ERR25 NTFY1.3", StateActive},
		"the right traffic mode":    {nil, pLoadshare, "ASPAC_ACK NTFY1.3", StateActive},
		"a wrong traffic mode":      {nil, pOverride, "ERR5", StateInactive},
		"broadcast":                 {nil, "000b 0008 00000003", "ERR5", StateInactive},
	} {
		bubble(t, name, func(t *testing.T) {
			r := startRig(t, LinkConfig{Listen: listening, RoutingContext: c.context, TrafficMode: Loadshare})
			p := r.peer(0)
			p.bringTo(StateInactive)
			p.send("ASPAC", c.params)
			p.expect(c.answer)
			equal(t, "the state", r.first().State, c.state)
		})
	}
}

func TestServerRouting(t *testing.T) {
	server := LinkConfig{Listen: listening, Heartbeat: -1}
	from := func(r *rig, opc PointCode, params ...string) *peer {
		p := r.activePeer(0, params...)
		p.send("DATA", pFrom(opc))
		return p
	}
	bubble(t, "replies follow the OPC, in the peer's routing context", func(t *testing.T) {
		r := startRig(t, server)
		a, b := from(r, 7, pContext(70)), from(r, 8)
		r.send(Data{OPC: near, DPC: 7})
		r.send(Data{OPC: near, DPC: 8})
		a.expectExactly("DATA", pContext(70), "0210 0010 00000064 00000007 00000000")
		b.expectExactly("DATA", "0210 0010 00000064 00000008 00000000")
		equal(t, "no route", errors.Is(r.Send(Data{DPC: 9}), ErrNoRoute), true)
		equal(t, "the first peer's point codes", fmt.Sprint(r.first().Peers[0].PointCodes), "[7]")
	})
	bubble(t, "a silent peer gets only what nobody else has claimed", func(t *testing.T) {
		r := startRig(t, server)
		silent := r.activePeer(0)
		r.spread()
		silent.expectSLS(allSLS)
		owner := from(r, far)
		r.spread()
		owner.expectSLS(allSLS)
	})
	bubble(t, "peers with one point code share the load", func(t *testing.T) {
		r := startRig(t, server)
		a, b := from(r, far), from(r, far)
		r.spread()
		a.expectSLS("02468ace")
		b.expectSLS("13579bdf")
		a.send("ASPIA")
		r.spread()
		b.expectSLS(allSLS)
		a.expect("ASPIA_ACK")
	})
	bubble(t, "so do peers with one routing context", func(t *testing.T) {
		r := startRig(t, server)
		from(r, far, pContext(1))
		silent := r.activePeer(0, pContext(1))
		r.spread()
		silent.expectSLS("13579bdf")
	})
	bubble(t, "override within a routing context", func(t *testing.T) {
		r := startRig(t, server)
		old, other := from(r, far, pOverride, pContext(1)), from(r, 7, pOverride, pContext(2))
		usurper := r.peer(0)
		usurper.send("ASPUP", "0011 0008 00000009")
		usurper.send("ASPAC", pOverride, pContext(1))
		equal(t, "NTFY", fmt.Sprint(old.heard()), fmt.Sprint([]message{raw("NTFY", pAlternate, "0011 0008 00000009", pContext(1))}))
		equal(t, "the ASP identifier", *r.first().Peers[2].ASPID, 9)
		r.spread()
		usurper.expectSLS(allSLS)
		usurper.hangUp()
		old.expect("NTFY1.4 NTFY1.2")
		other.expect("")
	})
	bubble(t, "override within a point code", func(t *testing.T) {
		r := startRig(t, server)
		old, other := from(r, far, pOverride), from(r, 7, pOverride)
		old.expect("")
		usurper := from(r, far, pOverride)
		old.expect("NTFY2.2")
		other.expect("")
		r.spread()
		usurper.expectSLS(allSLS)
	})
}

func TestServerLimits(t *testing.T) {
	bubble(t, "peers", func(t *testing.T) {
		r := startRig(t, LinkConfig{Listen: listening, MaxPeers: 2, Heartbeat: -1})
		active, idle := r.activePeer(0), r.peer(0)
		equal(t, "the third is closed", r.peer(0).ended.Load(), true)
		mentions(t, r.first().LastError, "limit of 2 peers")
		pass(10 * time.Second)
		equal(t, "the idle one is closed", idle.ended.Load(), true)
		mentions(t, r.first().LastError, "no ASPUP came")
		equal(t, "its place is free", r.peer(0).ended.Load(), false)
		equal(t, "the active one is closed", active.ended.Load(), false)
	})
	bubble(t, "point codes", func(t *testing.T) {
		r := startRig(t, LinkConfig{Listen: listening})
		p := r.activePeer(0)
		for pc := range PointCode(maxPeerPointCodes + 10) {
			p.send("DATA", pFrom(pc))
		}
		equal(t, "learned", len(r.first().Peers[0].PointCodes), maxPeerPointCodes)
		equal(t, "delivered", len(r.data), maxPeerPointCodes+10)
	})
}

package test

// The five cases of JT-Q1228-b part 4, 11.5: a release while resources are
// reserved or in use.

import (
	"testing"

	"github.com/inssp/inssp/internal/testbed/phone"
	"github.com/inssp/inssp/internal/testbed/rig"
)

const (
	initiate = `{initiateTemporaryConnections: [{newCallSegment: 2, assistingSSPIPRoutingAddress: "05012345678"}, {newCallSegment: 3, assistingSSPIPRoutingAddress: "05012345679"}]}`
	bothGone = "EntityReleased segment 2 relatedResourceGone; EntityReleased segment 3 relatedResourceGone"
)

// reserved is a call with two resources reserved and a callee who has been called.
type reserved struct {
	*rig.Test
	caller, callee, one, two phone.TestCall
}

func startReserved(t *testing.T, k keys, then ...string) reserved {
	t.Helper()
	c := reserved{Test: start(t, k, append([]string{initiate, arm("oAnswer R 2"), armEnds, connect}, then...)...)}
	c.caller = c.Dial(dialled)
	c.one, c.two = reserve(c.Test)
	c.callee = c.Trunk.AcceptFor(destination)
	c.callee.Ring()
	c.caller.WaitStatus(180)
	c.Expect(initialDP, "< Continue: InitiateTemporaryConnections ...")
	return c
}

func (c reserved) answer() {
	c.callee.Answer()
	c.Expect("> Continue: EventReportBCSM oAnswer leg 2 (request)")
}

func (c reserved) allEnd() {
	for _, party := range []phone.TestCall{c.caller, c.callee, c.one, c.two} {
		party.WaitEnd()
	}
	c.Finish()
}

func TestReleaseCases(t *testing.T) {
	t.Run("i the caller gives up", func(t *testing.T) {
		c := startReserved(t, keys{})
		c.caller.Hangup(0)
		c.Expect("> End: EventReportBCSM oAbandon leg 1 ...(notification); " + bothGone)
		c.allEnd()
	})
	t.Run("ii the callee cannot be reached", func(t *testing.T) {
		c := startReserved(t, keys{})
		c.callee.Reject(503, 34)
		c.Expect("> End: EntityReleased segment 1 cause 34; " + bothGone)
		wantEnd(t, c.caller, 503, 34)
		c.allEnd()
	})
	t.Run("iii Tssf runs out at the answer", func(t *testing.T) {
		c := startReserved(t, keys{scf: ", tssf: 2s"}, "{wait: oDisconnect}")
		c.answer()
		c.Expect("> End: EntityReleased segment 1 applicationTimerExpired; " + bothGone)
		wantEnd(t, c.callee, 200, 102)
		c.allEnd()
	})
	t.Run("iv a party hangs up before the interaction", func(t *testing.T) {
		c := startReserved(t, keys{}, "{wait: oDisconnect}", "end")
		c.answer()
		c.callee.Hangup(16)
		c.Expect("> Continue: EventReportBCSM oDisconnect leg 2 cause 16 (notification); "+bothGone, "< End")
		c.allEnd()
	})
	t.Run("v a party hangs up during the interaction", func(t *testing.T) {
		c := startReserved(t, keys{}, "{wait: oAnswer}",
			"{moveLeg: {legIDToMove: 1, targetCallSegment: 2}}", "{mergeCallSegments: {sourceCallSegment: 1, targetCallSegment: 3}}",
			"{wait: [{for: oDisconnect, leg: 1}]}", "{wait: [{for: oDisconnect, leg: 2}]}", "end")
		c.answer()
		c.Expect("< Continue: MoveLeg ...", "> Continue: Result ...; Result ...")
		c.caller.HearsOnly(firstTone)
		c.caller.Hangup(16)
		c.Expect("> Continue: EventReportBCSM oDisconnect leg 1 cause 16 (notification)")
		c.one.WaitEnd()
		c.callee.HearsOnly(secondTone) // the other segment goes on
		c.callee.Hangup(16)
		c.Expect("> Continue: EventReportBCSM oDisconnect leg 2 cause 16 (notification)", "< End")
		c.allEnd()
	})
}

func TestReservationIsAllOrNothing(t *testing.T) {
	r := start(t, keys{}, initiate, `{connect: "0662345678"}`, "{wait: error}", connect)
	caller := r.Dial(dialled)
	one, two := r.Trunk.AcceptFor(firstResource), r.Trunk.AcceptFor(secondResource)
	one.Answer()
	two.Reject(486, 17)
	one.WaitEnd()
	// The Connect behind the operation that failed is discarded.
	complete(r, caller, destination)
	r.Expect(initialDP, "< Continue: ...", "> Continue: ...TCFailed...", "< End: Connect 0312345678")
}

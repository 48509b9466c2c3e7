package test

// A call that the SSP holds is a good phone call.

import (
	"slices"
	"testing"
	"time"

	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/internal/testbed/phone"
	"github.com/inssp/inssp/internal/testbed/rig"
)

// hold arms a request that these tests never meet, so that the call must be held.
var hold = arm("oNoAnswer R 2")

func TestHeldCall(t *testing.T) {
	eachDial(t, func(t *testing.T, k keys) {
		r := start(t, k, hold, armEnds, connect)
		caller := r.Invite(phone.Invite{To: dialled, From: rig.CallingNumber, Name: "Yamada", MaxForwards: 20})
		callee := r.Trunk.AcceptFor(destination)
		wantHeaders(t, callee.Invite, fields{"From": `"Yamada" <sip:0611112222@...`, "Privacy": "", "Max-Forwards": "19"})
		callee.Ring()
		caller.WaitStatus(180)
		callee.Play(firstTone)
		callee.Progress()
		caller.WaitStatus(183)
		caller.HearsOnly(firstTone)
		if caller.Answered() {
			t.Fatal("early media answered the caller")
		}
		callee.Answer()
		caller.WaitStatus(200)
		talk(caller, callee)
		caller.SendDigits("1#")
		if got := callee.WaitDigits(2); got != "1#" {
			t.Errorf("the callee got the digits %q", got)
		}
		caller.Hangup(16)
	})
}

func TestHeldCallCauses(t *testing.T) {
	eachDial(t, func(t *testing.T, k keys) {
		r := start(t, k, hold, armEnds, connect)
		for status, cause := range map[int]int{486: 17, 404: 1, 503: 34, 484: 28} {
			caller := r.Dial(dialled)
			r.Trunk.AcceptFor(destination).Reject(status, cause)
			wantEnd(t, caller, status, cause)
		}
		for leaver := range 2 {
			parties := []phone.TestCall{r.Dial(dialled), r.Trunk.AcceptFor(destination)}
			answer(parties[0], parties[1])
			talk(parties[0], parties[1])
			parties[leaver].Hangup(41)
			wantEnd(t, parties[1-leaver], 200, 41)
		}
		caller, callee := r.Dial(dialled), r.Trunk.AcceptFor(destination)
		callee.Ring()
		caller.WaitStatus(180)
		caller.Hangup(0)
		if end := callee.WaitEnd(); end.Method != "CANCEL" {
			t.Errorf("the callee's call ended with %+v, want a CANCEL", end)
		}
	})
}

func TestSilenceAtAnAnswerRequest(t *testing.T) {
	eachDial(t, func(t *testing.T, k keys) {
		r := start(t, k, arm("oAnswer R 2"), connect, "{wait: oAnswer}", "{pause: 700ms}", "continue")
		caller, callee := r.Dial(dialled), r.Trunk.AcceptFor(destination)
		caller.Play(callerTone)
		callee.Play(firstTone)
		callee.Progress()
		caller.HearsOnly(firstTone) // early media is let through
		callee.Play(0)
		callee.Answer()
		r.Expect(initialDP, "< Continue: ...", "> Continue: EventReportBCSM oAnswer leg 2 (request)")
		callee.Play(calleeTone)

		// Each sample counts if the Continue had still not come after it was taken.
		samples := 0
		for ; ; samples++ {
			answered, heard := caller.Answered(), append(caller.HeardSince(0), callee.HeardSince(0)...)
			if len(r.Signalling.All()) > 3 {
				break
			}
			if answered || slices.Contains(heard, callerTone) || slices.Contains(heard, calleeTone) {
				t.Fatalf("before Continue the parties heard %v Hz, and the caller's being answered is %v", heard, answered)
			}
			time.Sleep(20 * time.Millisecond)
		}
		t.Logf("%d samples of silence", samples)
		r.Expect("< End: Continue")
		caller.WaitStatus(200)
		talk(caller, callee)
		caller.Hangup(16)
	})
}

func TestFollowOnAfterBusyAndNoAnswer(t *testing.T) {
	eachDial(t, func(t *testing.T, k keys) {
		r := start(t, k, arm("oCalledPartyBusy R 2"), connect, "{wait: oCalledPartyBusy}",
			arm("oNoAnswer R 2 1"), `{connect: "0662345678"}`, "{wait: oNoAnswer}", `{connect: "0522345678"}`)
		caller := r.Dial(dialled)
		r.Trunk.AcceptFor(destination).Reject(486, 17)
		armed := r.Expect(initialDP, "< Continue: ...", "> Continue: EventReportBCSM oCalledPartyBusy leg 2 cause 17 (request)", "< Continue: ...")
		absent := r.Trunk.AcceptFor(second)
		absent.Ring()
		report := r.Expect("> Continue: EventReportBCSM oNoAnswer leg 2 (request)")
		if waited := report.Time.Sub(armed.Time); waited < time.Second {
			t.Errorf("a timer of 1 s ran out after %v", waited)
		}
		if end := absent.WaitEnd(); end.Method != "CANCEL" {
			t.Errorf("the call that was not answered ended with %+v, want a CANCEL", end)
		}
		complete(r, caller, "0522345678")
	})
}

func TestConnectTime(t *testing.T) {
	r := start(t, keys{}, arm("oAnswer N 2"), armEnds, connect)
	caller, callee := r.Dial(dialled), r.Trunk.AcceptFor(destination)
	callee.Progress()
	caller.Listen(25) // half a second that must not count
	before := time.Now()
	callee.Answer()
	answered := r.Expect(initialDP, "< Continue: ...", "> Continue: EventReportBCSM oAnswer ...")
	talk(caller, callee)
	least := time.Since(answered.Time)
	caller.Hangup(16)
	report := r.Expect("> Continue: EventReportBCSM oDisconnect leg 1 ...")
	const unit = 100 * time.Millisecond
	got := unit * time.Duration(*report.Components[0].Argument.(*inap.EventReportBCSM).EventSpecificInformationBCSM.ODisconnect.ConnectTime)
	if most := report.Time.Sub(before); got < least-unit || got > most+unit {
		t.Errorf("connectTime is %v, want from %v to %v", got, least, most)
	}
}

func TestTack(t *testing.T) {
	r := rig.New(t, plain.Get(t), rig.Config{SSP: keys{scf: ", tack: 200ms"}.file(), SCF: service(armEnds, connect) + "    acknowledge: false\n"})
	complete(r, r.Dial(dialled), destination)
	const report = "> Continue: EventReportBCSM oDisconnect leg 1 cause 16 (notification)"
	// The report is repeated once (16.2.4).
	r.Expect(initialDP, "< Continue: ...", report, report, "> Abort...application-timer-expired...")
	r.Finish()
	wantLog(t, r, "code=tack-expired")
}

const establish = `{establishTemporaryConnection: {assistingSSPIPRoutingAddress: "05012345678"}}`

func TestKeepUnanswered(t *testing.T) {
	r := start(t, keys{scf: ", keep_unanswered: true"}, establish, "{wait: any}")
	caller, resource := r.Dial(dialled), r.Trunk.AcceptFor(firstResource)
	resource.Play(firstTone)
	resource.Answer()
	caller.WaitStatus(183)
	caller.HearsOnly(firstTone)
	caller.Hangup(0)
	caller.WaitStatus(487)
	resource.WaitEnd()
}

func TestResourceRefuses(t *testing.T) {
	r := start(t, keys{}, establish, "{wait: eTCFailed}", connect)
	caller := r.Dial(dialled)
	r.Trunk.AcceptFor(firstResource).Reject(503, 34)
	complete(r, caller, destination)
	r.Expect(initialDP, "< Continue: ...", "> Continue: ...eTCFailed...", "< End: Connect 0312345678")
}

func TestCauseOfTheSCFReachesTheCallerEveryTime(t *testing.T) {
	eachDial(t, func(t *testing.T, k keys) {
		r := start(t, k, hold, armEnds, arm("oAnswer N 2"),
			"{requestNotificationChargingEvent: [{eventTypeCharging: backwardCallIndicators, monitorMode: notifyAndContinue}]}", connect,
			`{if: {called: "0120123456"}, then: {wait: oAnswer}, else: {wait: eventNotificationCharging}}`, "{releaseCall: 42}")
		for range 15 {
			caller, callee := r.Dial(dialled), r.Trunk.AcceptFor(destination)
			callee.Answer()
			wantEnd(t, caller, 200, 42)
			wantEnd(t, callee, 200, 42)

			caller, callee = r.Dial("0120654321"), r.Trunk.AcceptFor(destination)
			callee.Ring()
			wantEnd(t, caller, 503, 42)
			wantEnd(t, callee, 487, 42)
		}
	})
}

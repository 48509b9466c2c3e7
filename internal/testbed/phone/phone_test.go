package phone_test

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/inssp/inssp/internal/testbed/asterisk"
	"github.com/inssp/inssp/internal/testbed/phone"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const dialplan = asterisk.Inbound + asterisk.Outbound + `
[inbound](+)
exten => 1,1,Progress()
 same => n,Playtones(1250)
 same => n,Wait(60)
exten => 2,1,Answer()
 same => n(again),Playback(hello-world)
 same => n,Goto(again)
exten => 3,1,Answer()
 same => n,Hangup(41)
exten => 4,1,Set(HOPS=${PJSIP_HEADER(read,Max-Forwards)})
 same => n,Answer()
 same => n,Wait(60)
exten => h,1,Verbose(0,hops ${HOPS} cause ${HANGUPCAUSE})
[chatty]
exten => _X.,1,Dial(PJSIP/${EXTEN}@chatty)
`

type lab struct {
	*asterisk.Server
	caller, trunk phone.TestPhone
	trace         *phone.Trace
}

func (l lab) call(in phone.Invite) (a, b phone.TestCall) {
	return l.caller.Dial(l.SIPAddr(), in), l.trunk.AcceptFor(in.To)
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %+v, want %+v", what, got, want)
	}
}

func contains(t *testing.T, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Errorf("no %q in %q", part, text)
	}
}

// No controller is connected, so each call goes on to a plain Dial.
func TestThroughAsterisk(t *testing.T) {
	trace := new(phone.Trace)
	caller, trunk := phone.New(t, phone.Config{Name: "caller", Trace: trace}), phone.New(t, phone.Config{Name: "trunk", Trace: trace})
	server := asterisk.New(t, asterisk.Config{TrunkPort: trunk.Port(), Dialplan: dialplan, Endpoints: []asterisk.Endpoint{
		{Name: "chatty", Port: trunk.Port(), Context: "chatty", Options: []string{"direct_media=yes", "send_connected_line=yes"}},
	}})
	for name, test := range map[string]func(*testing.T, lab){
		"conversation": conversation, "withheld": withheld, "refusals": refusals, "cancel": cancel,
		"Asterisk's own sounds": ownSounds, "re-INVITE": reinvite, "causes": causes,
	} {
		t.Run(name, func(t *testing.T) {
			test(t, lab{server, caller.For(t), trunk.For(t), trace})
			server.CheckIdle(t)
		})
	}
}

func conversation(t *testing.T, l lab) {
	a, b := l.call(phone.Invite{To: "0120#5", From: "0311", Name: "Ann"})
	equal(t, "caller", b.Invite.From+" "+b.Invite.Name, "0311 Ann")
	b.Ring()
	a.WaitStatus(180)

	a.Play(500)
	b.Play(900)
	b.Progress()
	a.WaitStatus(183)
	a.HearsOnly(900)
	b.HearsOnly(500)
	equal(t, "answered during early media", a.Answered(), false)

	b.Answer()
	a.WaitStatus(200)
	b.Play(1400)
	a.HearsOnly(1400)
	equal(t, "all that the caller heard", fmt.Sprint(a.HeardSince(0)), "[900 1400]")
	b.Play(0)
	a.SendDigits("11#")
	equal(t, "digits to the callee", b.WaitDigits(3), "11#")
	b.SendDigits("*0")
	equal(t, "digits to the caller", a.WaitDigits(2), "*0")

	b.Hangup(16)
	equal(t, "end", a.WaitEnd(), phone.End{Method: "BYE", Status: 200, Cause: 16})
	for _, line := range []string{"caller   -> INVITE 0120#5", "trunk    -> 183 Session Progress", "caller   <- BYE (cause 16)"} {
		contains(t, l.trace.String(), line)
	}
}

func withheld(t *testing.T, l lab) {
	a, b := l.call(phone.Invite{To: "10", From: "0311", Private: true, Headers: []phone.Header{{Name: "Diversion", Value: "<sip:0399@127.0.0.1>;reason=user-busy"}}})
	equal(t, "From", b.Invite.From, "anonymous")
	equal(t, "Privacy", b.Invite.Header("Privacy"), "id")
	contains(t, b.Invite.Header("P-Asserted-Identity"), "sip:0311@")
	contains(t, b.Invite.Header("Diversion"), "sip:0399@")
	b.Answer()
	a.WaitStatus(200)
	a.Hangup(16)
	equal(t, "end", b.WaitEnd(), phone.End{Method: "BYE", Status: 200, Cause: 16})
}

func refusals(t *testing.T, l lab) {
	a, b := l.call(phone.Invite{To: "20"})
	b.Reject(486, 17)
	equal(t, "end", a.WaitEnd(), phone.End{Status: 486, Cause: 17})
	_, err := a.Call.WaitStatus(t.Context(), 200)
	contains(t, fmt.Sprint(err), "486 Busy Here (cause 17)")
	contains(t, fmt.Sprint(b.Call.Answer()), "cannot send 200")

	a, b = l.call(phone.Invite{To: "21"})
	b.Redirect("22")
	l.trunk.AcceptFor("22").Reject(404, 1)
	equal(t, "status", a.WaitFinal().Status, 404)
}

func cancel(t *testing.T, l lab) {
	a, b := l.call(phone.Invite{To: "30"})
	a.Hangup(31)
	equal(t, "caller's end", a.WaitEnd(), phone.End{Local: true, Method: "CANCEL", Status: 487, Cause: 31})
	equal(t, "callee's end", b.WaitEnd().Method, "CANCEL")
}

func causes(t *testing.T, l lab) {
	equal(t, "end", l.caller.Dial(l.SIPAddr(), phone.Invite{To: "3"}).WaitEnd(), phone.End{Method: "BYE", Status: 200, Cause: 41})

	a := l.caller.Dial(l.SIPAddr(), phone.Invite{To: "4", MaxForwards: 20})
	a.WaitStatus(200)
	a.Hangup(31)
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	if err := l.WaitLog(ctx, "hops 20 cause 31"); err != nil {
		t.Error(err)
	}
}

func ownSounds(t *testing.T, l lab) {
	a := l.caller.Dial(l.SIPAddr(), phone.Invite{To: "1"})
	a.HearsOnly(1250)
	a.Hangup(0)
	a = l.caller.Dial(l.SIPAddr(), phone.Invite{To: "2"})
	a.WaitSound()
	a.Hangup(0)
}

// With direct media, Asterisk sends re-INVITEs that point the phones at each
// other.
func reinvite(t *testing.T, l lab) {
	a, b := l.call(phone.Invite{To: "40", Headers: []phone.Header{{Name: asterisk.EndpointHeader, Value: "chatty"}}})
	b.Answer()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	err := l.Await(ctx, func() error {
		moved := map[string]bool{}
		for _, e := range l.trace.Events() {
			id := e.Header("Call-ID")
			ours := id == a.Invite.Header("Call-ID") || id == b.Invite.Header("Call-ID")
			if ours && !e.Sent && e.Method == "INVITE" && strings.Contains(e.Body, "c=IN IP4 127.0.0.1\r") {
				moved[id] = true
			}
		}
		if len(moved) < 2 {
			return fmt.Errorf("%d of 2 legs have direct media", len(moved))
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	a.Play(700)
	b.Play(2000)
	a.HearsOnly(2000)
	b.HearsOnly(700)
	a.Hangup(16)
	equal(t, "callee's end", b.WaitEnd().Method, "BYE")
}

// load holds all of a round's calls up at once, then has alternate sides hang up.
func load(t *testing.T, addr string, trunk *phone.Phone, rounds, calls int) {
	caller := phone.New(t, phone.Config{Name: "caller", NoMedia: true})
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	for range rounds {
		var legs [][2]phone.TestCall
		for i := range calls {
			number := fmt.Sprint(1000 + i)
			a := caller.Dial(addr, phone.Invite{To: number})
			b, err := trunk.AcceptFor(ctx, number)
			if err != nil || b.Answer() != nil {
				t.Fatalf("call %d was not answered: %v", i, err)
			}
			legs = append(legs, [2]phone.TestCall{a, {Call: b}})
		}
		var wg sync.WaitGroup
		for i, leg := range legs {
			leg[0].WaitStatus(200)
			wg.Go(func() {
				leg[i%2].Hangup(31)
				if end, err := leg[1-i%2].Call.WaitEnd(ctx); err != nil || end.Method != "BYE" {
					t.Errorf("call %d ended %+v, %v", i, end, err)
				}
			})
		}
		wg.Wait()
	}
}

func TestManyCallsThroughAsterisk(t *testing.T) {
	trunk := phone.New(t, phone.Config{Name: "trunk", NoMedia: true})
	server := asterisk.New(t, asterisk.Config{TrunkPort: trunk.Port(), Quiet: true})
	load(t, server.SIPAddr(), trunk.Phone, 2, 50)
	server.CheckIdle(t)
}

func TestThousandsOfCallsAtOnce(t *testing.T) {
	trunk := phone.New(t, phone.Config{Name: "trunk", NoMedia: true})
	load(t, trunk.Addr(), trunk.Phone, 1, 2000)
}

package ssf_test

import (
	"fmt"
	"time"

	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/leg"
	"github.com/inssp/inssp/ssf"
)

// A freephone call meets a trigger, and the SCF gives it a destination.
func Example() {
	config := &ssf.Config{SCFs: []*ssf.SCF{{Name: "main"}}}
	config.Triggers.Add(&ssf.Trigger{DP: bcsm.AnalysedInformation, Prefix: "0120", ServiceKey: 10, SCF: "main"})
	now := time.Date(2026, 1, 1, 9, 0, 0, 0, time.UTC)

	var call ssf.Call
	out := call.Step(config, now, ssf.Event{Event: leg.Offered{Setup: leg.Setup{Called: "0120123456"}}})
	begin := out.Messages[0]
	query, _ := inap.TTC.Decode(begin.Components[0].Op, begin.Components[0].Parameter)
	fmt.Println(query.Summary(), "- wait", call.Deadline().Sub(now))

	connect := &inap.Connect{DestinationRoutingAddress: []inap.Number{{Digits: "0312345678"}}}
	argument, _ := inap.TTC.Encode(connect)
	out = call.Step(config, now, ssf.Message{
		Dialogue:   begin.Dialogue,
		Kind:       ssf.End,
		Components: []ssf.Component{{Kind: ssf.Invoke, Op: connect.Code(), Parameter: argument}},
	})
	fmt.Println("route to", out.Commands[0].(leg.Route).Setup.Called, "- done", call.Done())
	// Output:
	// InitialDP key 10 called 0120123456 - wait 5s
	// route to 0312345678 - done true
}

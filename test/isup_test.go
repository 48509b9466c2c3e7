package test

// ISUP parameters between SIP and INAP, through dialplans/.

import (
	"bytes"
	"encoding/hex"
	"testing"

	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/internal/testbed/phone"
	"github.com/inssp/inssp/internal/testbed/rig"
	"github.com/inssp/inssp/internal/testbed/tshark"
)

// startFull is start behind the dialplans that we ship.
func startFull(t *testing.T, k keys, steps ...string) *rig.Test {
	t.Helper()
	full.Config.Dialplan = rig.NeedExample(t, "../dialplans/example.conf")
	full.Config.Files = map[string]string{"inssp.conf": rig.NeedExample(t, "../dialplans/inssp.conf")}
	return rig.New(t, full.Get(t), rig.Config{SSP: k.file(), SCF: service(steps...)})
}

func headers(f fields) (list []phone.Header) {
	for name, value := range f {
		list = append(list, phone.Header{Name: name, Value: value})
	}
	return list
}

func TestFullInitialDP(t *testing.T) {
	r := startFull(t, keys{}, connect)
	in := fields{
		"X-ISUP-Category":            "0f",
		"X-ISUP-Additional-Category": "fd01",
		"X-ISUP-Terminal-Type":       "03",
		"X-ISUP-Call-Indicators":     "2001",
		"X-ISUP-Bearer-Capability":   "8090a2",
		"X-ISUP-Calling-Subaddress":  "80503132",
		"X-ISUP-Generic-Numbers":     "06/0120111222",
		"X-ISUP-Contractor-Number":   "0398765432",
		"X-ISUP-Called-IN-Number":    "0570123456",
		"X-ISUP-Charge-Area":         "81230000",
		"X-ISUP-Carrier":             "00fb05fe03001032",
	}
	out := complete(r, r.Invite(phone.Invite{To: dialled, From: rig.CallingNumber, Headers: headers(in)}), destination)

	p := r.Dissect(tshark.Options{})[0]
	p.Check(t, fields{
		"tcap.application_context_name": "0.2.440.102.3.2.2.1.1.4",
		opcodes:                         "0,-2", "inap.serviceKey": "10", "inap.eventTypeBCSM": "3",
		"isup.called": dialled + "," + dialled, "isup.calling": rig.CallingNumber,
		"inap.callingPartysCategory": "15", "inap.terminalType": "3", "inap.callingPartySubaddress": "80:50:31:32",
		"inap.forwardCallIndicators": "20:01", "inap.bearerCap": "80:90:a2",
	})
	// tshark leaves TTC's extension and the generic number unread, so their octets are looked for.
	for what, octets := range map[string]string{
		"contractor number": "3089674523", "charge area": "810481230000", "called IN number": "5007214365",
		"carrier": "830800fb05fe03001032", "additional category": "8402fd01", "generic number": "1002112122",
	} {
		if b, _ := hex.DecodeString(octets); !bytes.Contains(r.Signalling.All()[0].M3UA, b) {
			t.Errorf("the InitialDP has no %s (%s)", what, octets)
		}
	}

	// What the Connect does not replace goes on.
	in["X-ISUP-Called-IN-Number"] = dialled
	wantHeaders(t, out, in)
}

func TestConnectParametersReachTheTrunk(t *testing.T) {
	const step = `{connect: {destinationRoutingAddress: "0312345678", correlationID: "1234", scfID: "0102", iSDNAccessRelatedInformation: "710480503132",
          genericNumbers: [{digits: "0120111222", qualifier: 6}], ttc: {ttcCarrierInformation: "00fb05fe03001032", ttcCauseOfNoID: "81"},
          serviceInteractionIndicatorsTwo: {allowCdINNoPresentationInd: false}}}`
	test := func(t *testing.T, k keys, steps ...string) {
		r := startFull(t, k, steps...)
		out := complete(r, r.Dial(dialled), destination)
		wantHeaders(t, out, handedOver)
		wantHeaders(t, out, fields{
			"X-ISUP-Access-Transport": "710480503132", "X-ISUP-Generic-Numbers": "06/0120111222", "X-ISUP-Carrier": "00fb05fe03001032",
			"X-ISUP-Cause-Of-No-ID": "81", "X-ISUP-Called-IN-Number": dialled + "/withheld",
		})
	}
	t.Run("handed back", func(t *testing.T) { test(t, keys{}, step) })
	eachDial(t, func(t *testing.T, k keys) { test(t, k, hold, step) })
}

func TestChargingEventFromTheAnswer(t *testing.T) {
	eachDial(t, func(t *testing.T, k keys) {
		r := startFull(t, k, "{requestNotificationChargingEvent: [{eventTypeCharging: chargeAreaInformation, monitorMode: notifyAndContinue}]}", connect)
		caller, callee := r.Dial(dialled), r.Trunk.AcceptFor(destination)
		if err := callee.Respond(200, phone.Header{Name: "X-ISUP-Charge-Area", Value: "81450000"}); err != nil {
			t.Fatal(err)
		}
		report := r.Expect(initialDP, "< Continue: ...", "> Continue: EventNotificationCharging chargeAreaInformation leg 2")
		event := report.Components[0].Argument.(*inap.EventNotificationCharging).EventSpecificInformationCharging.Parameters[0].TTC
		if got := hex.EncodeToString(event.ChargeAreaInformation); got != "81450000" {
			t.Errorf("the charge area is %s", got)
		}
		caller.WaitStatus(200)
		caller.Hangup(16)
	})
}

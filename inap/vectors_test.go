package inap

import (
	"bytes"
	"encoding/asn1"
	"encoding/hex"
	"encoding/json"
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"
)

// A vector is an argument that Erlang's ASN.1 compiler encoded.
type vector struct {
	id      string
	profile *Profile
	code    OpCode
	octets  []byte
}

func vectors(t testing.TB) []vector {
	text, err := os.ReadFile("testdata/ttc-args.tsv")
	if err != nil {
		t.Fatal(err)
	}
	var list []vector
	for _, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
		column := strings.Split(line, "\t")
		code, err := strconv.Atoi(column[1])
		if err != nil {
			t.Fatal(err)
		}
		v := vector{column[0], TTC, OpCode(code), unhex(column[4])}
		if strings.HasPrefix(column[2], "Restart") {
			v.profile = Restart
		}
		list = append(list, v)
	}
	return list
}

func unhex(s string) Octets {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func national(digits string) Number {
	return Number{Digits: digits, Nature: NatureNational, Plan: PlanISDN}
}

// same compares every field.
func same(t interface{ Fatalf(string, ...any) }, got, want any) {
	if !reflect.DeepEqual(got, want) {
		g, _ := json.Marshal(got)
		w, _ := json.Marshal(want)
		t.Fatalf("\n got %s\nwant %s", g, w)
	}
}

var (
	leg1, leg2  = &LegID{Leg: 1}, &LegID{Leg: 2}
	from1       = &LegID{Side: Receiving, Leg: 1}
	from2       = &LegID{Side: Receiving, Leg: 2}
	carrier     = unhex("00fb05fe03001032")
	correlation = &GenericDigits{Digits: "1234"}
	additional  = Number{Digits: "361234567", Nature: NatureNational, Plan: PlanISDN, Screening: ScreeningNetwork, Qualifier: QualifierAdditionalCalling}
)

// meanings are the vectors' values and summaries.
var meanings = map[string]struct {
	op      Operation
	summary string
}{
	"idp-min": {&InitialDP{ServiceKey: new(int32(10)), CalledPartyNumber: new(national("120123456"))}, "InitialDP key 10 called 120123456"},
	"idp-full": {&InitialDP{
		ServiceKey:             new(int32(2147483647)),
		DialledDigits:          &Number{Digits: "0120123456", Nature: NatureSpare, Plan: PlanUnknown},
		CalledPartyNumber:      new(national("120123456")),
		CallingPartyNumber:     &Number{Digits: "361234567", Nature: NatureNational, Plan: PlanISDN, Screening: ScreeningNetwork},
		CallingPartysCategory:  new(CategoryOrdinary),
		CallingPartySubaddress: unhex("80503132"),
		MiscCallInfo:           &MiscCallInfo{MessageType: Request, DPAssignment: new(OfficeBased)},
		TerminalType:           new(TerminalDTMF),
		TTC: &InitialDPExtension{
			ContractorNumber:           new(national("361234567")),
			ChargeAreaInformation:      unhex("80214305"),
			CalledINNumber:             new(national("120123456")),
			CarrierInformationTransfer: carrier,
			AdditionalPartysCategory:   unhex("fd01"),
			SSPChargeAreaInformation:   unhex("80658709"),
		},
		ForwardCallIndicators: unhex("2001"),
		BearerCapability:      &BearerCapability{TMR: new(uint8(3))},
		EventTypeBCSM:         new(AnalysedInformation),
		GenericNumbers:        []Number{additional},
	}, "InitialDP key 2147483647 called 120123456 calling 361234567"},
	"connect-min": {&Connect{DestinationRoutingAddress: []Number{national("312345678")}}, "Connect 312345678"},
	"connect-full": {&Connect{
		DestinationRoutingAddress:    []Number{national("312345678")},
		CorrelationID:                correlation,
		ISDNAccessRelatedInformation: unhex("710480503132"),
		ScfID:                        unhex("0102"),
		TTC:                          &ConnectExtension{AdditionalCallingPartyNumber: &additional, CarrierInformation: carrier, CauseOfNoID: unhex("81")},
		GenericNumbers:               []Number{additional},
		ServiceInteractionIndicatorsTwo: &ServiceInteractionIndicators{
			AllowCdINNoPresentationInd:  new(true),
			CalledINNumberOverriding:    new(false),
			RedirectServiceTreatmentInd: &RedirectServiceTreatment{RedirectReason: new(uint8(1))},
		},
	}, "Connect 312345678"},
	"rrb-all": {&RequestReportBCSMEvent{BCSMEvents: []BCSMEvent{
		{EventTypeBCSM: OCalledPartyBusy, MonitorMode: Interrupted, LegID: leg2},
		{EventTypeBCSM: ONoAnswer, MonitorMode: Interrupted, LegID: leg2, DPSpecificCriteria: &DPSpecificCriteria{ApplicationTimer: new(int32(20))}},
		{EventTypeBCSM: OAnswer, MonitorMode: Interrupted, LegID: leg2},
		{EventTypeBCSM: ODisconnect, MonitorMode: NotifyAndContinue, LegID: leg1},
		{EventTypeBCSM: ODisconnect, MonitorMode: NotifyAndContinue, LegID: leg2},
		{EventTypeBCSM: OAbandon, MonitorMode: NotifyAndContinue, LegID: leg1},
	}}, "RequestReportBCSMEvent oCalledPartyBusy(2,R), oNoAnswer(2,R), oAnswer(2,R), oDisconnect(1,N), oDisconnect(2,N), oAbandon(1,N)"},
	"rrb-critical-extension": {&RequestReportBCSMEvent{
		BCSMEvents: []BCSMEvent{{EventTypeBCSM: OAnswer, MonitorMode: NotifyAndContinue}},
		Extensions: Extensions{{Type: new(int64(1)), Criticality: CriticalityAbort, Value: unhex("0101ff")}},
	}, "RequestReportBCSMEvent oAnswer(N)"},
	"erb-busy": {&EventReportBCSM{
		EventTypeBCSM: OCalledPartyBusy, LegID: from2,
		EventSpecificInformationBCSM: &EventSpecificInformationBCSM{OCalledPartyBusy: &BusyInfo{BusyCause: &Cause{Value: 17}}},
	}, "EventReportBCSM oCalledPartyBusy leg 2 cause 17 (request)"},
	"erb-disconnect": {&EventReportBCSM{
		EventTypeBCSM: ODisconnect, LegID: from1, MiscCallInfo: MiscCallInfo{MessageType: Notification},
		EventSpecificInformationBCSM: &EventSpecificInformationBCSM{ODisconnect: &DisconnectInfo{ReleaseCause: &Cause{Value: 16}, ConnectTime: new(int32(1234))}},
	}, "EventReportBCSM oDisconnect leg 1 cause 16 (notification)"},
	"erb-abandon": {&EventReportBCSM{
		EventTypeBCSM: OAbandon, LegID: from1, MiscCallInfo: MiscCallInfo{MessageType: Notification},
		EventSpecificInformationBCSM: &EventSpecificInformationBCSM{OAbandon: &AbandonInfo{AbandonCause: &Cause{Value: 16}}},
	}, "EventReportBCSM oAbandon leg 1 cause 16 (notification)"},
	"etc": {&EstablishTemporaryConnection{
		AssistingSSPIPRoutingAddress: national("5012345678"), CorrelationID: correlation, LegID: leg1,
		ScfID: unhex("0102"), TTC: &ETCExtension{CarrierInformation: carrier},
	}, "EstablishTemporaryConnection 5012345678 leg 1"},
	"itc-two": {&InitiateTemporaryConnections{Connections: []ITCParameters{
		{NewCallSegment: 2, AssistingSSPIPRoutingAddress: national("5012345678"), CorrelationID: correlation, ReleaseCondition: 1},
		{
			NewCallSegment: 3, AssistingSSPIPRoutingAddress: national("5012345679"), CorrelationID: &GenericDigits{Digits: "5678"},
			ScfID: unhex("0102"), ReleaseCondition: 2, TTCCarrierInformation: carrier,
		},
	}}, "InitiateTemporaryConnections segment 2 to 5012345678, segment 3 to 5012345679"},
	"move-leg":          {&MoveLeg{LegIDToMove: *leg1, TargetCallSegment: 2}, "MoveLeg 1 to segment 2"},
	"merge":             {&MergeCallSegments{SourceCallSegment: 1, TargetCallSegment: 3}, "MergeCallSegments 1 into 3"},
	"merge-default":     {&MergeCallSegments{SourceCallSegment: 2, TargetCallSegment: 1}, "MergeCallSegments 2 into 1"},
	"dfc-with-argument": {&DisconnectForwardConnectionWithArgument{LegID: leg2}, "DisconnectForwardConnectionWithArgument leg 2"},
	"entity-released": {
		&EntityReleased{CSFailure: &CSFailure{CallSegmentID: 2, Reason: new(ReasonRelatedResourceGone), Cause: &Cause{Value: 16}}},
		"EntityReleased segment 2 relatedResourceGone cause 16",
	},
	"release-initial":    {&ReleaseCall{InitialCallSegment: &Cause{Value: 31}}, "ReleaseCall cause 31"},
	"release-associated": {&ReleaseCall{AssociatedCallSegment: &AssociatedCallSegment{CallSegment: 3}}, "ReleaseCall segment 3 cause 31"},
	"release-all":        {&ReleaseCall{AllCallSegments: &AllCallSegments{ReleaseCause: &Cause{Value: 21}}}, "ReleaseCall all segments cause 21"},
	"rnc": {&RequestNotificationChargingEvent{ChargingEvents: []ChargingEvent{{
		EventTypeCharging: NewEventTypeCharging(CarrierInformationTransfer, BackwardCallIndicators), MonitorMode: NotifyAndContinue, LegID: leg2,
	}}}, "RequestNotificationChargingEvent carrierInformationTransfer, backwardCallIndicators"},
	"enc": {&EventNotificationCharging{
		EventTypeCharging: NewEventTypeCharging(BackwardCallIndicators), LegID: from2,
		EventSpecificInformationCharging: &EventSpecificInformationCharging{
			Parameters: []EventInformationParameter{{TTC: &ChargeEvent{BackwardCallIndicators: unhex("1614")}}},
		},
	}, "EventNotificationCharging backwardCallIndicators leg 2"},
	"sci-no-charge": {&SendChargingInformation{
		SCIBillingChargingCharacteristics: BillingChargingCharacteristics{Parameters: []BillingParameter{{TTC: &Billing{NoChargeIndicator: new(true)}}}},
		PartyToCharge:                     *leg1,
	}, "SendChargingInformation leg 1 no charge"},
	"restart":     {&RestartNotification{RestartedNodeIDs: []Octets{unhex("436400bf00")}}, "RestartNotification 436400bf00"},
	"restart-ack": {&RestartNotificationAcknowledgement{CarrierCode: "0123"}, "RestartNotificationAcknowledgement carrier 0123"},
}

func TestVectors(t *testing.T) {
	all := vectors(t)
	same(t, len(all), len(meanings))
	for _, v := range all {
		t.Run(v.id, func(t *testing.T) {
			want := meanings[v.id]
			input := bytes.Clone(v.octets)
			got, err := v.profile.Decode(v.code, input)
			same(t, err, nil)
			clear(input) // the result must not point into it
			same(t, got, want.op)
			same(t, got.Summary(), want.summary)
			same(t, CriticalExtension(got) != nil, v.id == "rrb-critical-extension")
			same(t, encode(t, v.profile, want.op), Octets(v.octets))
		})
	}
}

func encode(t interface{ Fatalf(string, ...any) }, p *Profile, op Operation) Octets {
	b, err := p.Encode(op)
	if err != nil {
		t.Fatalf("Encode: %v", err)
	}
	return b
}

func BenchmarkCodec(b *testing.B) {
	for _, v := range vectors(b) {
		if !strings.Contains("idp-min idp-full connect-min connect-full rrb-all erb-disconnect ", v.id+" ") {
			continue
		}
		b.Run("decode/"+v.id, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := TTC.Decode(v.code, v.octets); err != nil {
					b.Fatal(err)
				}
			}
		})
		b.Run("encode/"+v.id, func(b *testing.B) {
			b.ReportAllocs()
			op := meanings[v.id].op
			for b.Loop() {
				if _, err := TTC.Encode(op); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// BenchmarkBaseline is the standard library's reflection on idp-min, with the number left as octets.
func BenchmarkBaseline(b *testing.B) {
	var v struct {
		Key    int32  `asn1:"tag:0"`
		Called []byte `asn1:"tag:2"`
	}
	octets := vectors(b)[0].octets
	b.Run("decode/idp-min", func(b *testing.B) {
		for b.Loop() {
			if _, err := asn1.Unmarshal(octets, &v); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("encode/idp-min", func(b *testing.B) {
		for b.Loop() {
			if _, err := asn1.Marshal(v); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func TestAllocationsAreFew(t *testing.T) {
	for _, v := range vectors(t) {
		op := meanings[v.id].op
		if n := testing.AllocsPerRun(20, func() { _, _ = v.profile.Encode(op) }); n > 1 {
			t.Errorf("encoding %s allocates %v times, want 1", v.id, n)
		}
		if n := testing.AllocsPerRun(20, func() { _, _ = v.profile.Decode(v.code, v.octets) }); n > 12 {
			t.Errorf("decoding %s allocates %v times, want at most 12", v.id, n)
		}
	}
}

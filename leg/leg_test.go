package leg_test

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/inssp/inssp/leg"
)

func TestSetupSurvivesJSON(t *testing.T) {
	// Category 0 is a value, and not the absence of one.
	want := leg.Setup{Called: "03", Forward: leg.Forward{
		Category:       new(uint8(0)),
		Carrier:        leg.Octets{0x00, 0xfb},
		GenericNumbers: []leg.GenericNumber{{Qualifier: 6, Party: leg.Party{Number: "06", Withheld: true}}},
	}}
	text, err := json.Marshal(want)
	var got leg.Setup
	if err == nil {
		err = json.Unmarshal(text, &got)
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%s reads as %+v, %v", text, got, err)
	}
}

func TestOctetsRefuseWhatIsNotHex(t *testing.T) {
	for _, text := range []string{"0", "0g", "0x01"} {
		o := leg.Octets{0xab}
		if err := o.UnmarshalText([]byte(text)); err == nil || !strings.Contains(err.Error(), text) || o.String() != "ab" {
			t.Errorf("%q gives %v and leaves %s", text, err, o)
		}
	}
}

// The commands that call a party and let the caller hear it, but not yet be heard.
func Example() {
	for _, command := range []leg.Command{
		leg.Dial{Leg: 2, Setup: leg.Setup{Called: "0312345678", Forward: leg.Forward{SCFID: leg.Octets{0x0a}}}},
		leg.Connect{Paths: []leg.Path{{Legs: []leg.ID{leg.Caller, 2}, OneWay: true}}},
	} {
		text, _ := json.Marshal(command)
		fmt.Printf("%T %s\n", command, text)
	}
	// Output:
	// leg.Dial {"leg":2,"setup":{"called":"0312345678","forward":{"scf_id":"0a"}}}
	// leg.Connect {"paths":[{"legs":[1,2],"one_way":true}]}
}

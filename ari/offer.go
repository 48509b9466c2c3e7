package ari

import (
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/inssp/inssp/leg"
)

// The inbound subroutine's arguments are formatVersion and then NAME=VALUE
// pairs. A value is in base64, which the dialplan neither splits nor expands,
// and has a dot put before it, because BASE64_ENCODE refuses an empty one.
const formatVersion = "inssp1"

// offer is a caller as it entered the application.
type offer struct {
	setup     leg.Setup
	own       settings // what its channel had, as far as is known
	described bool     // its privacy and diversion are known
	hops      string   // its Max-Forwards, once read
	sip       bool
}

// readOffer reads a caller and its Stasis arguments. A value that cannot be
// read is left out and reported in the error; the offer is good all the same.
func readOffer(ch *channel, args []string) (offer, error) {
	o := offer{
		setup: leg.Setup{
			Called:  ch.Dialplan.Exten,
			Context: ch.Dialplan.Context,
			Calling: leg.Party{Number: ch.Caller.Number, Name: ch.Caller.Name},
		},
		sip: strings.HasPrefix(ch.Name, "PJSIP/"),
	}
	o.own = identity(o.setup)
	if len(args) == 0 || args[0] != formatVersion {
		return o, nil
	}

	var errs []error
	passed := map[string]string{}
	for _, arg := range args[1:] {
		name, encoded, _ := strings.Cut(arg, "=")
		value, err := base64.StdEncoding.DecodeString(encoded)
		if err != nil || len(value) == 0 {
			errs = append(errs, fmt.Errorf("the Stasis argument %.40q is cut short or not in base64", name))
			continue
		}
		passed[name] = strings.TrimSpace(string(value[1:]))
	}
	if native := strings.Split(passed["ID"], "|"); len(native) == len(nativeFields) {
		o.readNative(native)
	}
	for _, f := range slices.Concat(forwardFields, subscriberFields) {
		text := passed[f.name]
		if text == "" {
			continue
		}
		name := "INSSP_" + f.name
		if f.header != "" {
			o.own, name = append(o.own, setting{f.variable(), text}), name+" ("+f.header+")"
		}
		if err := f.read(&o.setup, text); err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", name, err))
		}
	}
	readStandardHeaders(&o.setup, passed)
	return o, errors.Join(errs...)
}

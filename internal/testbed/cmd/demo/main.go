// Demo routes real calls through Asterisk, inssp and the lab SCF, and draws them.
// With -stay it leaves them running for a softphone.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/goccy/go-yaml"

	"github.com/inssp/inssp/internal/node"
	"github.com/inssp/inssp/internal/testbed/asterisk"
	"github.com/inssp/inssp/internal/testbed/rig"
	"github.com/inssp/inssp/internal/testbed/tools"
)

// patience bounds the start, and each call of the demonstration.
const patience = time.Minute

type options struct {
	stay bool
	// listen is a further address for SIP, if it is valid.
	listen netip.AddrPort
}

func main() {
	var o options
	flag.BoolVar(&o.stay, "stay", false, "keep running for a softphone, until Ctrl-C")
	flag.TextVar(&o.listen, "listen", netip.AddrPort{}, "with -stay, also take calls from anyone at this `IP:PORT` of the machine")
	flag.Parse()
	if flag.NArg() > 0 || o.listen.IsValid() && (!o.stay || !o.listen.Addr().Is4() || o.listen.Addr().IsUnspecified() || o.listen.Port() == 0) {
		fmt.Fprintln(os.Stderr, "usage: demo [-stay [-listen IP:PORT]], with one IPv4 address of this machine, such as 192.168.1.5:5060")
		os.Exit(2)
	}
	// SIGPIPE is caught so that a reader who leaves early, such as head, leaves nothing behind.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	err := run(ctx, os.Stdout, o)
	if ctx.Err() != nil && !o.stay {
		err = errors.New("interrupted")
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer, o options) (err error) {
	program, err := tools.Asterisk.Fetch(ctx, out)
	if err != nil {
		return err
	}
	version, err := program.Version()
	if err != nil {
		return err
	}
	version, _, _ = strings.Cut(version, "+")
	fmt.Fprintf(out, "Starting %s, inssp (examples/inssp.yaml) and the lab SCF (examples/scf/).\n", version)

	offers := new(offers)
	c := rig.Config{Observers: []node.Observer{offers}}
	if c.SSP, err = rig.Example("inssp.yaml"); err != nil {
		return err
	}
	if c.SCF, err = services("scf/freephone.yaml", "scf/procedures.yaml"); err != nil {
		return err
	}
	starting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	settings, err := o.asterisk()
	if err != nil {
		return err
	}
	pbx, err := asterisk.Start(starting, settings)
	if err != nil {
		return err
	}
	defer func() {
		if err = errors.Join(err, pbx.Close()); err == nil {
			fmt.Fprintln(out, "\nAll stopped and cleaned up.")
		}
	}()
	r, err := rig.Start(starting, pbx, c)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.Close()) }()

	if o.stay {
		return lab(ctx, out, r, offers, o)
	}
	if err := demonstrate(ctx, out, r); err != nil {
		return fmt.Errorf("%w\n%s\nthe log ends:\n%s", err, r.Ladder(time.Time{}), tools.Tail(r.Log(), 10))
	}
	return nil
}

// services joins example files of the lab SCF into one.
func services(names ...string) (string, error) {
	var all struct {
		Tables   yaml.MapSlice `yaml:"tables"`
		Services []any         `yaml:"services"`
	}
	for _, name := range names {
		text, err := rig.Example(name)
		if err != nil {
			return "", err
		}
		one := all
		one.Tables, one.Services = nil, nil
		if err := yaml.Unmarshal([]byte(text), &one); err != nil {
			return "", fmt.Errorf("examples/%s: %w", name, err)
		}
		all.Tables, all.Services = append(all.Tables, one.Tables...), append(all.Services, one.Services...)
	}
	text, err := yaml.Marshal(all)
	return rig.SCFHead + string(text), err
}

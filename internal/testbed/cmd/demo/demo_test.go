package main

import (
	"bufio"
	"context"
	"io"
	"net/netip"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/inssp/inssp/internal/testbed/phone"
	"github.com/inssp/inssp/internal/testbed/tools"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestDemo(t *testing.T) {
	tools.Need(t, tools.Asterisk)
	var out strings.Builder
	if err := run(t.Context(), &out, options{}); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"INVITE 0120123456", "End: Connect 0312345678", "The caller dialled 0120123456, and 0312345678 rang.",
		"the caller hears 1100 Hz (the first resource)", "the callee hears 500 Hz (the caller)", "cleaned up",
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in:\n%s", want, &out)
		}
	}
}

func TestLab(t *testing.T) {
	tools.Need(t, tools.Asterisk)
	address, err := tools.FreeAddress()
	if err != nil {
		t.Fatal(err)
	}
	listen := netip.AddrPortFrom(address, uint16(tools.Port(t)))
	ctx, interrupt := context.WithTimeout(t.Context(), patience)
	defer interrupt()
	reader, writer := io.Pipe()
	defer func() { _ = reader.Close() }()
	go func() { writer.CloseWithError(run(ctx, writer, options{stay: true, listen: listen})) }()
	lines := bufio.NewScanner(reader)
	expect := func(text string) {
		t.Helper()
		for lines.Scan() {
			if strings.Contains(lines.Text(), text) {
				return
			}
		}
		t.Fatalf("the lab ended without printing %q: %v", text, lines.Err())
	}

	expect("sip:0120123456@" + listen.String())
	softphone := phone.New(t, phone.Config{Name: "softphone"}).Dial(listen.String(), phone.Invite{To: followOnNumber, From: "100"})
	softphone.WaitStatus(200)
	softphone.HearsOnly(calleeTone)
	softphone.Hangup(16)
	expect("INVITE " + followOnNumber)
	expect("486 Busy Here")
	expect("INVITE 0662345678")
	interrupt()
	expect("cleaned up")
}

package asterisk_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/inssp/inssp/internal/testbed/asterisk"
	"github.com/inssp/inssp/internal/testbed/tools"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestStartsCleanly(t *testing.T) {
	t.Parallel()
	s := asterisk.New(t, asterisk.Config{Password: "semi;colon"})
	s.CheckIdle(t)
	if out, err := s.CLI(t.Context(), "dialplan show inbound"); err != nil || !strings.Contains(out, "Stasis(inssp)") {
		t.Errorf("the default dialplan is not loaded: %v\n%s", err, out)
	}
	for line := range strings.Lines(s.Log()) {
		if strings.Contains(line, "ERROR") {
			t.Error(line)
		}
	}
	s.Stop()
	if _, err := s.Channels(t.Context()); err == nil {
		t.Error("ARI answers after Stop")
	}
}

func TestWaitIdleNamesWhatIsLeftUntilRestart(t *testing.T) {
	t.Parallel()
	s := asterisk.New(t, asterisk.Config{
		Dialplan: "#include park.conf\n",
		Files:    map[string]string{"park.conf": "[park]\nexten => 1,1,Playback(beep)\n same => n,Verbose(0,parked ${PLAYBACKSTATUS})\n same => n,Wait(600)\n"},
		Modules:  []string{"res_clioriginate"},
	})
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if _, err := s.CLI(ctx, "channel originate Local/1@park application Wait 600"); err != nil {
		t.Fatal(err)
	}
	if err := s.WaitLog(ctx, "parked SUCCESS"); err != nil {
		t.Fatal(err)
	}
	cancel()
	if err := s.WaitIdle(ctx); err == nil || !strings.Contains(err.Error(), "Name:Local/1@park") {
		t.Errorf("WaitIdle = %v; want the Local channel named", err)
	}
	if err := s.Restart(t.Context()); err != nil {
		t.Fatal(err)
	}
	s.CheckIdle(t)
}

func TestUnknownModule(t *testing.T) {
	t.Parallel()
	tools.Need(t, tools.Asterisk)
	if _, err := asterisk.Start(t.Context(), asterisk.Config{Modules: []string{"app_absent"}}); err == nil || !strings.Contains(err.Error(), "app_absent.so") {
		t.Errorf("Start = %v; want the module named", err)
	}
}

package install

import (
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/inssp/inssp/internal/testbed/phone"
	"github.com/inssp/inssp/internal/testbed/rig"
	"github.com/inssp/inssp/internal/testbed/tools"
)

var withCompose = flag.Bool("compose", false, "run the test of docker/compose.yaml, which needs Docker and bin/inssp")

// A project is docker/compose.yaml, with a name, secrets and a loopback address of its own.
type project struct {
	t              *testing.T
	command        []string
	address, token string
}

var adminPorts = map[string]string{"node1": ":9091", "node2": ":9092"}

func startProject(t *testing.T) *project {
	p := &project{t: t, command: []string{"docker", "compose"}, address: must(tools.FreeAddress())(t).String(), token: rand.Text()}
	if exec.Command("docker", "compose", "version").Run() != nil {
		p.command = []string{"docker-compose"}
	}
	p.command = append(p.command, "-f", "../../docker/compose.yaml", "-p", fmt.Sprint("inssp-test-", os.Getpid()))
	t.Setenv("LOOPBACK", p.address)
	t.Setenv("ADMIN_TOKEN", p.token)
	t.Setenv("ARI_PASSWORD", rand.Text())
	t.Setenv("REDIS_PASSWORD", rand.Text())
	t.Cleanup(func() {
		defer p.compose("down", "--volumes", "--rmi", "local", "--timeout", "1")
		if t.Failed() {
			t.Log(p.compose("logs", "--no-color", "--tail", "25"))
		}
	})
	p.compose("build", "--force-rm")
	p.compose("up", "--detach")
	return p
}

func (p *project) compose(args ...string) string {
	p.t.Helper()
	return output(p.t, exec.Command(p.command[0], slices.Concat(p.command[1:], args)...))
}

func (p *project) metric(node, pattern string) error {
	return page(p.address+adminPorts[node], "/metrics", p.token, "^inssp_"+pattern+"$")
}

// waitHealthy waits for the image's own health check.
func (p *project) waitHealthy(node string) {
	id := strings.TrimSpace(p.compose("ps", "-q", node))
	eventually(p.t, func() error {
		if state := run(p.t, "docker", "inspect", "--format", "{{.State.Health.Status}}", id); state != "healthy\n" {
			return fmt.Errorf("%s is %s", node, state)
		}
		return nil
	})
	if user := run(p.t, "docker", "exec", id, "id", "-u"); user == "0\n" {
		p.t.Errorf("%s runs as root", node)
	}
}

func (p *project) waitSCF(text string) {
	p.t.Helper()
	eventually(p.t, func() error {
		if !strings.Contains(p.compose("logs", "--no-color", "scf"), text) {
			return errors.New("the SCF has not logged " + text)
		}
		return nil
	})
}

func TestCompose(t *testing.T) {
	if !*withCompose {
		t.Skip("run it with make compose-test")
	}
	p := startProject(t)
	p.waitHealthy("node1")
	p.waitHealthy("node2")
	const owns, hasCall = `asterisk_owner\S* 1`, `active_calls\S* 1`
	owner, standby := "node1", "node2"
	eventually(t, func() error { owner, standby = standby, owner; return p.metric(owner, owns) })
	if page(p.address+adminPorts[owner], "/metrics", "", "^inssp_") == nil {
		t.Error("the metrics need no token")
	}

	call := phone.New(t, phone.Config{Name: "caller"}).Dial(p.address+":5060", phone.Invite{To: dialled, From: rig.CallingNumber})
	call.WaitStatus(200)
	tone := 300
	echo := func() { // a new tone each time, so that old sound cannot pass
		tone += 200
		call.Play(tone)
		call.WaitTone(tone)
	}
	echo()

	for _, end := range []string{"stop", "kill"} {
		if err := p.metric(owner, hasCall); err != nil {
			t.Fatal(err)
		}
		p.compose(end, owner)
		echo()
		eventually(t, func() error { return errors.Join(p.metric(standby, owns), p.metric(standby, hasCall)) })
		echo()
		t.Logf("%s %s: %s has the call, and the caller still hears the echo", end, owner, standby)
		if end == "stop" {
			p.compose("start", owner)
			p.waitHealthy(owner)
		}
		owner, standby = standby, owner
	}

	if strings.Contains(p.compose("logs", "--no-color", "scf"), "oDisconnect leg 1 cause") {
		t.Fatal("a disconnect was reported during the call")
	}
	call.Hangup(16)
	p.waitSCF("oDisconnect leg 1 cause 16")
	eventually(t, func() error { return p.metric(owner, `active_calls\S* 0`) })
	want(t, p.compose("exec", "-T", owner, "cat", "calls.jsonl"), `"routed":"`+destination+`"`)
	t.Log(p.compose("logs", "--no-color", "scf"))
}

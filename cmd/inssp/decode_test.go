package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestDecodeCommand(t *testing.T) {
	const truncated = "640f4901076c0aa10802010102011f"
	const release = "6411490107 6c0ca10a0201040201160402 8090"
	file := filepath.Join(t.TempDir(), "saved on Windows.txt")
	if err := os.WriteFile(file, []byte("\ufeff"+truncated+"\r\n"+release+"\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args         []string
		output, fail string
		usage        bool
	}{
		{args: strings.Fields(release), output: "End: ReleaseCall cause 16\n"},
		{args: []string{"--json", "-"}, output: `"name": "releaseCall"`},
		{args: []string{"--profile", "ttc-restart", release}, output: "End: Operation 22\n"},
		{args: []string{truncated}, output: "(cut short)", fail: "at offset 0"},
		{args: []string{file}, output: "End: ReleaseCall cause 16\n", fail: "1 of 2 messages are bad; the first is on line 1"},
		{args: []string{"--profile", "x", release}, fail: "defined: ttc", usage: true},
		{args: []string{"missing.txt"}, fail: "neither a readable file nor", usage: true},
		{args: []string{}, fail: "needs a message", usage: true},
	} {
		var out strings.Builder
		cmd := decodeCommand()
		cmd.SilenceErrors, cmd.SilenceUsage = true, true
		cmd.SetArgs(c.args)
		cmd.SetIn(strings.NewReader(release))
		cmd.SetOut(&out)
		err := cmd.Execute()
		if !strings.Contains(out.String(), c.output) || (err == nil) != (c.fail == "") ||
			err != nil && !strings.Contains(err.Error(), c.fail) || errors.As(err, new(usageError)) != c.usage {
			t.Errorf("decode %q: %v\n%s", c.args, err, &out)
		}
	}
}

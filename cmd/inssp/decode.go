package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/internal/decode"
	"github.com/inssp/inssp/internal/textfile"
)

func decodeCommand() *cobra.Command {
	var profile string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "decode [--profile P] [--json] HEX|FILE",
		Short: "Print TCAP messages with their operations and numbers",
		Long: "Print TCAP messages with their operations and numbers.\n\n" +
			"Give the hex itself, a file of hex, or - for standard input. Spaces, colons, 0x\n" +
			"and Wireshark's dumps are accepted. The exit status is 1 if a message is bad.",
		Example:               "  inssp decode 64124902ec0f6c0ca10a02010402011604028490",
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			var decoder decode.Decoder
			if profile != "" {
				var err error
				if decoder.Profile, err = inap.ProfileByName(profile); err != nil {
					return usageError{err}
				}
			}
			messages, err := readHex(cmd.InOrStdin(), args)
			if err != nil {
				return err
			}
			return printMessages(cmd.OutOrStdout(), &decoder, messages, asJSON)
		},
	}
	cmd.Flags().StringVar(&profile, "profile", "", "read under this profile, whatever the application context says")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON object for each message")
	return cmd
}

// readHex returns the messages that the arguments are, or name.
func readHex(stdin io.Reader, args []string) ([]decode.Pasted, error) {
	if len(args) == 0 {
		return nil, usageError{errors.New("decode needs a message: give hex, a file of hex, or - for standard input")}
	}
	name := strings.Join(args, " ")
	var text string
	var err error
	if name == "-" {
		name = "standard input"
		text, err = textfile.ReadFrom(name, stdin)
	} else if _, missing := os.Stat(name); missing == nil {
		text, err = textfile.Read(name)
	} else {
		messages, err := decode.ParseHex(name)
		if err != nil {
			return nil, usageError{fmt.Errorf("%.60q is neither a readable file nor a message in hex: %w", name, err)}
		}
		return messages, nil
	}
	if err != nil {
		return nil, fmt.Errorf("%w; decode reads hex as text", err)
	}
	messages, err := decode.ParseHex(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return messages, nil
}

// printMessages prints every message, and then fails if any was bad.
func printMessages(out io.Writer, decoder *decode.Decoder, messages []decode.Pasted, asJSON bool) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	var first error
	bad := 0
	for i, pasted := range messages {
		m := decoder.Decode(pasted.Octets)
		var err error
		switch {
		case asJSON:
			err = encoder.Encode(m)
		case i == 0:
			_, err = fmt.Fprint(out, m.Tree())
		default:
			_, err = fmt.Fprint(out, "\n", m.Tree())
		}
		if err != nil {
			return err
		}
		if err := m.Err(); err != nil {
			if bad++; bad == 1 {
				first = fmt.Errorf("line %d: %w", pasted.Line, err)
			}
		}
	}
	switch {
	case bad == 0:
		return nil
	case len(messages) == 1:
		return errors.Unwrap(first)
	}
	return fmt.Errorf("%d of %d messages are bad; the first is on %w", bad, len(messages), first)
}

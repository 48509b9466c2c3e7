package main

import (
	"github.com/spf13/cobra"

	"github.com/inssp/inssp/internal/ssp"
)

func runCommand() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:   "run -c FILE",
		Short: "Run the SSP",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			c, err := loadSSP(path)
			if err != nil {
				return err
			}
			logger := newLogger(cmd)
			s, err := ssp.New(c, ssp.Options{Logger: logger})
			if err != nil {
				return err
			}
			logger.Info("inssp starting", "version", version(), "triggers", len(c.Triggers), "scfs", len(c.SCFs))
			return s.Run(cmd.Context())
		},
	}
	configFlag(cmd, &path)
	return cmd
}

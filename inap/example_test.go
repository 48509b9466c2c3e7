package inap_test

import (
	"fmt"
	"log"

	"github.com/inssp/inssp/inap"
)

func Example() {
	argument, err := inap.TTC.Encode(&inap.Connect{
		DestinationRoutingAddress: []inap.Number{{Digits: "312345678", Nature: inap.NatureNational}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%x\n", argument)

	op, err := inap.TTC.Decode(inap.OpConnect, argument)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(op.Summary())
	// Output:
	// 300ba009040783101332547608
	// Connect 312345678
}

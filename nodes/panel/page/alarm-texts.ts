/** The texts of alarms and trips, in the page's language. */
import * as shared from "../../alarm-texts";
import { strings, withUnit } from "./texts";

const language = { ...strings, withUnit };

export const { causeKey } = shared;
export const pointsText = shared.pointsText.bind(undefined, language);
export const causeText = shared.causeText.bind(undefined, language);
export const alarmText = shared.alarmText.bind(undefined, language);
export const tripText = shared.tripText.bind(undefined, language);
